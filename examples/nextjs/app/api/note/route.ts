import { toPlain } from 'optigraph';
import { getGraph } from '../../../lib/graph';
import { Note } from '../../../lib/note';

// Next.js bundles a route handler apart from the pages, so this file gets a second copy of Note.
export async function GET() {
  const note = await (await getGraph()).session().load(Note, 'shopping');
  return note ? Response.json(toPlain(note)) : new Response(null, { status: 404 });
}
