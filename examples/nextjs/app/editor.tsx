'use client';

import { useActionState } from 'react';
import { type EditorState, saveNote } from './actions';

export function Editor({ initial }: { initial: EditorState }) {
  const [{ text, etag, message, theirs }, action, pending] = useActionState(saveNote, initial);
  return (
    <form action={action} style={{ display: 'grid', gap: '0.5rem' }}>
      <input type="hidden" name="etag" value={etag} />
      <label htmlFor="text">Your text</label>
      <textarea id="text" name="text" rows={5} defaultValue={text} style={{ font: 'inherit' }} />
      <button disabled={pending}>Save</button>
      <p role="status">{pending ? 'Saving…' : message}</p>
      {theirs !== undefined && (
        <section>
          <h2>Their text</h2>
          <blockquote style={{ whiteSpace: 'pre-wrap' }}>{theirs}</blockquote>
        </section>
      )}
    </form>
  );
}
