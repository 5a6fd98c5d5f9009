import { Index, Node, Property, Version } from 'optigraph';

@Node('Note')
export class Note {
  @Index({ primary: true }) slug = 'shopping';
  @Version() version!: number;
  @Property({ type: 'string', required: true }) text = 'Bread';
}
