import { Index, Node, Property, Version } from 'optigraph';

@Node('Article')
export class Article {
  @Index({ primary: true }) slug!: string;
  @Version() version!: number;
  @Property({ type: 'string', required: true }) title!: string;
  @Property({ type: 'string', required: true }) summary!: string;
  @Property({ type: 'string', required: true }) body!: string;
}
