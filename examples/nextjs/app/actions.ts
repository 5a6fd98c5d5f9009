'use server';

import { ConflictError } from 'optigraph';
import { getGraph } from '../lib/graph';
import { Note } from '../lib/note';

export interface EditorState {
  text: string;
  /** Stands for the stored note that the user has seen. */
  etag: string;
  message?: string;
  /** After a conflict: the text that someone else has stored. */
  theirs?: string;
}

export async function saveNote(_previous: EditorState, form: FormData): Promise<EditorState> {
  const [text, etag] = [form.get('text'), form.get('etag')];
  if (typeof text !== 'string' || typeof etag !== 'string') throw new Error('The form needs text and etag.');

  const graph = await getGraph();
  const session = graph.session();
  try {
    const note = await session.loadOrFail(Note, 'shopping', { etag });
    note.text = text;
    await session.save(note);
    return { text, etag: session.etag(note), message: 'Saved.' };
  } catch (error) {
    if (!(error instanceof ConflictError)) throw error;
    // The user now sees the other text, so the form gets its tag, and a second save may replace it.
    const fresh = graph.session();
    const stored = await fresh.loadOrFail(Note, 'shopping');
    const message = 'Not saved: someone else changed the note. Save again to replace their text.';
    return { text, etag: fresh.etag(stored), message, theirs: stored.text };
  }
}
