import {
  EndNode,
  Filter,
  type Hit,
  Index,
  Node,
  Property,
  Relationship,
  RelationshipEntity,
  StartNode,
  Version,
} from 'optigraph';

@Node('Author')
export class Author {
  @Index({ primary: true }) id!: string;
  @Index({ kind: 'fulltext' }) name?: string;
  @Index({ kind: 'fulltext', name: 'biographies', analyzer: 'english' }) bio?: string;
  @Index({ kind: 'vector', dimensions: 2, similarity: 'euclidean' })
  @Property({
    converter: {
      toGraph: (value: Float32Array) => Array.from(value),
      fromGraph: (stored: number[]) => Float32Array.from(stored),
    },
  })
  style?: Float32Array;
}

@Node('Article')
@Index({ kind: 'fulltext', fields: ['title', 'body'] })
@Filter('tenant', ({ tenant }) => ({ tenant }))
export class Article {
  @Index({ primary: true }) id!: string;
  @Version() version!: number;
  @Property() tenant?: string;
  @Property() title?: string;
  @Property() body?: string;
  @Property() year?: number;
  @Index({ kind: 'vector', dimensions: 2 }) @Property({ type: ['float'] }) embedding?: number[];
  @Relationship('BY', () => Author) author?: Author | null;
}

@Node('Review')
export class Review extends Article {}

@RelationshipEntity('CITES')
export class Citation {
  @StartNode(() => Author) by!: Author;
  @EndNode(() => Article) article!: Article;
  @Index({ kind: 'fulltext' }) quote?: string;
  @Index({ kind: 'vector', dimensions: 2 }) embedding?: number[];
}

export const entities = [Author, Article, Review, Citation];
export const EVERYTHING = { filters: { tenant: false } };
export const TENANT_A = { filters: { tenant: { tenant: 'a' } } };

export async function ids(hits: Promise<Hit<{ id: string }>[]>): Promise<string[]> {
  return (await hits).map(({ entity }) => entity.id);
}
