import { EndNode, Id, Node, RelationshipEntity, StartNode } from 'optigraph';
import { useDatabase } from '../support/database';

/** Each call stands for one run of a model's file. */
function runModelFile() {
  @Node('Human')
  class Author {
    @Id() id!: string;
  }
  @Node({ labels: ['Human', 'Reviewer'] })
  class Critic extends Author {}
  @Node()
  class Book {
    @Id() id!: string;
  }
  @RelationshipEntity('WROTE')
  class Wrote {
    @StartNode(() => Author) author!: Author;
    @EndNode(() => Book) book!: Book;
  }
  return { Author, Critic, Book, Wrote };
}

const registered = runModelFile();
const copy = runModelFile();
const db = useDatabase(Object.values(registered));
const secondCopy = (className: string) => ({
  code: 'VALIDATION',
  className,
  message: expect.stringMatching(
    /not registered, but another copy of it is\..*only the driver on globalThis/,
  ),
});

test.each(['Author', 'Critic', 'Book', 'Wrote'] as const)(
  'a second copy of %s is called that',
  async (name) => {
    await expect(db.graph.session().count<object>(copy[name])).rejects.toMatchObject(secondCopy(name));
    await expect(db.graph.session().save(new copy[name]())).rejects.toMatchObject(secondCopy(name));
  },
);

test('a copy is known by its label, whatever a minifier has called it', async () => {
  const renamed = Object.defineProperty(runModelFile().Author, 'name', { value: 't' });
  await expect(db.graph.session().count(renamed)).rejects.toMatchObject(secondCopy('Author'));
});

test('a class that only shares a name or a parent with a registered one is no copy', async () => {
  @Node('Magazine')
  class Book {
    @Id() id!: string;
  }
  @Node({ labels: ['Human', 'Poet'] })
  class Poet extends registered.Author {}
  class Author {}
  for (const type of [Book, Poet, Author])
    await expect(db.graph.session().count<object>(type)).rejects.toThrow('not registered; decorate it');
});

test('a second copy that a registered entity links to is called that too', async () => {
  const wrote = Object.assign(new registered.Wrote(), {
    author: new copy.Author(),
    book: new registered.Book(),
  });
  await expect(db.graph.session().save(wrote)).rejects.toThrow(
    'got an instance of Author, whose class is a second copy of the registered one',
  );
});
