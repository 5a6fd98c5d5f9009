import { getGraph } from '../lib/graph';
import { Note } from '../lib/note';
import { Editor } from './editor';

// Without this, `next build` would read the note once and serve that page for ever.
export const dynamic = 'force-dynamic';

export default async function Page() {
  const session = (await getGraph()).session();
  const note = await session.loadOrCreate(new Note());
  return (
    <main>
      <h1>A shared note</h1>
      <p>Open this page in two tabs, and save in both.</p>
      <Editor initial={{ text: note.text, etag: session.etag(note) }} />
    </main>
  );
}
