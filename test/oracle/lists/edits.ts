// Random edits of loaded lists, and the state that each asks for.
import fc from 'fast-check';
import type { Session } from 'optigraph';
import { oneOf, pick } from '../steps/step';
import { type List, Mark, MARKS, shownBy, type State, Task } from './model';

export const edits = fc.array(
  fc.record({
    does: oneOf(
      'append',
      'insert',
      'swap',
      'reverse',
      'take out',
      'move',
      'assign',
      'link',
      'unlink',
      'disown',
      'mark',
    ),
    list: fc.nat(2),
    other: fc.nat(2),
    from: pick,
    to: pick,
  }),
  { minLength: 1, maxLength: 4 },
);

export type Edits = typeof edits extends fc.Arbitrary<infer T> ? T : never;

/** Makes the edits, and returns what their flush must store. */
export function applyEdits(session: Session, lists: List[], all: Edits, newKey: () => string): State {
  const newTask = () => Object.assign(new Task(), { id: newKey() });
  const touched = new Set<Task>();
  // What no array shows until the flush. Several arrivals would have no promised order.
  const leaving = new Set<string>();
  let arriving: [List, Task] | undefined;

  for (const { does, from, to, ...places } of all) {
    const [list, other] = [lists[places.list], lists[places.other]];
    const { tasks, marks } = list;
    const [i, j] = [from % tasks.length, to % tasks.length];
    const task = tasks[i];
    if (does === 'append') tasks.push(newTask());
    else if (does === 'insert') tasks.splice(from, 0, newTask());
    else if (does === 'reverse') tasks.reverse();
    else if (does === 'mark') {
      const mark = session.reference(Mark, MARKS[from % MARKS.length]);
      if (!marks.delete(mark)) marks.add(mark);
    } else if (does === 'swap' && task) [tasks[i], tasks[j]] = [tasks[j], task];
    else if (!task || task.version === undefined || touched.has(task)) continue;
    else if (does === 'take out' || does === 'move') {
      touched.add(task);
      tasks.splice(i, 1);
      if (does === 'move') other.tasks.splice(to, 0, task);
    } else if (does === 'unlink' || does === 'disown') {
      touched.add(task);
      leaving.add(task.id);
      if (does === 'unlink') session.unlink(list, 'tasks', task);
      else task.list = null;
    } else if (!arriving && other !== list) {
      touched.add(task);
      leaving.add(task.id);
      arriving = [other, task];
      if (does === 'link') session.link(other, 'tasks', task);
      else task.list = other;
    }
  }

  const state = shownBy(lists);
  for (const field of Object.keys(state)) state[field] = state[field].filter((key) => !leaving.has(key));
  if (arriving) state[`${arriving[0].id}.tasks`].push(arriving[1].id);
  return state;
}
