import {
  type Class,
  Embedded,
  EndNode,
  Id,
  Index,
  type IndexOptions,
  ModelError,
  Node,
  Property,
  type PropertyOptions,
  RelationshipEntity,
  StartNode,
  UniqueViolationError,
} from 'optigraph';
import { failure, make, useDatabase } from '../support/database';
import { storedSchema } from './stored-schema';

class Address {
  @Index() city?: string;
}

@Node('Shop')
@Index({ fields: ['region', 'code'], unique: true })
@Index({ fields: ['region', 'address.city'], name: 'shops by place' })
@Index({ fields: ['name', 'about'], kind: 'fulltext', analyzer: 'english' })
class Shop {
  @Id() id!: string;
  @Index() @Index({ unique: true }) slug?: string;
  @Index() @Index({ kind: 'text' }) name?: string;
  @Index({ kind: 'fulltext' }) about?: string;
  @Index({ kind: 'point' }) @Property({ type: 'point', name: 'at' }) location?: object;
  @Index({ kind: 'vector', dimensions: 3, similarity: 'euclidean' }) embedding?: number[];
  @Property() region?: string;
  @Property() code?: string;
  @Embedded(() => Address) address?: Address;
}

@Node('Bakery')
class Bakery extends Shop {
  @Index() ovens?: number;
}

@RelationshipEntity('SUPPLIES')
@Index({ fields: ['year', 'number'], unique: true })
@Index({ fields: ['year', 'terms'] })
@Index({ fields: ['terms', 'notes'], kind: 'fulltext' })
class Supplies {
  @Id() id!: string;
  @StartNode(() => Shop) from!: Shop;
  @EndNode(() => Shop) to!: Shop;
  @Index() year?: number;
  @Property() number?: number;
  @Index({ kind: 'text' }) terms?: string;
  @Index({ kind: 'fulltext' }) notes?: string;
  @Index({ kind: 'point' }) dock?: object;
  @Index({ kind: 'vector', dimensions: 2 }) profile?: number[];
}

const db = useDatabase([Shop, Bakery, Supplies]);

test('every kind of index is online after connect, under a name that follows from its definition', async () => {
  expect(await storedSchema(db)).toEqual({
    Shop_id_unique: 'UNIQUE NODE Shop(id) ONLINE',
    Shop_slug_unique: 'UNIQUE NODE Shop(slug) ONLINE',
    Shop_region_code_unique: 'UNIQUE NODE Shop(region,code) ONLINE',
    Shop_name_range: 'RANGE NODE Shop(name) ONLINE',
    Shop_address_city_range_385784f2: 'RANGE NODE Shop(address.city) ONLINE',
    'shops by place': 'RANGE NODE Shop(region,address.city) ONLINE',
    Shop_name_text: 'TEXT NODE Shop(name) ONLINE',
    Shop_at_point: 'POINT NODE Shop(at) ONLINE',
    Shop_about_fulltext: 'FULLTEXT NODE Shop(about) ONLINE',
    Shop_name_about_fulltext: 'FULLTEXT NODE Shop(name,about) ONLINE',
    Shop_embedding_vector: 'VECTOR NODE Shop(embedding) ONLINE',
    Bakery_ovens_range: 'RANGE NODE Bakery(ovens) ONLINE',
    rel_SUPPLIES_id_unique: 'UNIQUE RELATIONSHIP SUPPLIES(id) ONLINE',
    rel_SUPPLIES_year_number_unique: 'UNIQUE RELATIONSHIP SUPPLIES(year,number) ONLINE',
    rel_SUPPLIES_year_range: 'RANGE RELATIONSHIP SUPPLIES(year) ONLINE',
    rel_SUPPLIES_year_terms_range: 'RANGE RELATIONSHIP SUPPLIES(year,terms) ONLINE',
    rel_SUPPLIES_terms_text: 'TEXT RELATIONSHIP SUPPLIES(terms) ONLINE',
    rel_SUPPLIES_dock_point: 'POINT RELATIONSHIP SUPPLIES(dock) ONLINE',
    rel_SUPPLIES_notes_fulltext: 'FULLTEXT RELATIONSHIP SUPPLIES(notes) ONLINE',
    rel_SUPPLIES_terms_notes_fulltext: 'FULLTEXT RELATIONSHIP SUPPLIES(terms,notes) ONLINE',
    rel_SUPPLIES_profile_vector: 'VECTOR RELATIONSHIP SUPPLIES(profile) ONLINE',
  });
});

test('an index has the settings that were declared', async () => {
  const config = (name: string) =>
    db.value('SHOW INDEXES YIELD name, options WHERE name = $name RETURN options.indexConfig', { name });
  expect(await config('Shop_embedding_vector')).toMatchObject({
    'vector.dimensions': 3,
    'vector.similarity_function': 'EUCLIDEAN',
  });
  expect(await config('rel_SUPPLIES_profile_vector')).toMatchObject({
    'vector.similarity_function': 'COSINE',
  });
  expect(await config('Shop_name_about_fulltext')).toMatchObject({ 'fulltext.analyzer': 'english' });
});

test.each(['update', 'validate'] as const)('where all exists, %s only looks, once', async (schema) => {
  const statements = await db.statementsOf(() => db.connect({ schema }));
  expect(statements.map(({ cypher }) => cypher)).toEqual([expect.stringMatching(/^SHOW INDEXES/)]);
});

test('a composite constraint holds for subclasses and for relationships', async () => {
  const [from, to] = [make(Shop, { region: 'n', code: '1' }), make(Shop, { region: 'n', code: '2' })];
  const session = db.graph.session();
  await session.save(make(Supplies, { from, to, year: 1, number: 1 }));
  const twin = make(Bakery, { region: 'n', code: '1' });
  await expect(db.graph.session().save(twin)).rejects.toThrow(UniqueViolationError);
  await expect(session.save(make(Supplies, { from, to, year: 1, number: 1 }))).rejects.toThrow(
    UniqueViolationError,
  );
});

describe('a mistake in an index is a ModelError', () => {
  const problemsOf = async (...entities: Class[]) => {
    const error = await failure(db.connect({ entities }));
    expect(error).toBeInstanceOf(ModelError);
    return error.problems;
  };

  test.each<[object, PropertyOptions, string]>([
    [{ uniqe: true }, {}, 'is a range index, which has no option "uniqe"'],
    [{ dimensions: 3 }, {}, 'is a range index, which has no option "dimensions"'],
    [{ kind: 'toString' }, {}, 'has the unknown kind "toString"'],
    [{ kind: 'text', unique: true }, {}, 'is a text index, which cannot be unique'],
    [{ kind: 'text' }, { type: 'integer' }, 'is a text index, which holds no values of type integer'],
    [{ kind: 'vector', dimensions: '3) //' }, {}, 'needs `dimensions` from 1 to 4096'],
    [
      { kind: 'vector', dimensions: 3, similarity: 'dot' },
      {},
      "needs a `similarity` of 'cosine' or 'euclidean'",
    ],
    [{ kind: 'fulltext', analyzer: 7 }, {}, 'has an `analyzer` that is not a string'],
    [{ fields: ['id'] }, {}, 'has `fields`, so it belongs on the class'],
    [{ name: ' padded' }, {}, 'has a name that starts or ends with a space'],
    [{ name: 'a\\u0060b' }, {}, 'has a name that holds a unicode escape (\\u)'],
  ])('%j on a field with %j', async (index, property, problem) => {
    @Node()
    class Thing {
      @Id() id!: string;
      @Index(index as IndexOptions) @Property(property) field?: unknown;
    }
    expect(await problemsOf(Thing)).toEqual([`Thing: the index on (field) ${problem}.`]);
  });

  test('fields that are unknown or repeated, and two settings for one index', async () => {
    @Node()
    @Index({ fields: ['id', 'id'] })
    @Index({ fields: ['id', 'nope'] })
    class Thing {
      @Id() id!: string;
      @Index({ kind: 'vector', dimensions: 2 }) @Index({ kind: 'vector', dimensions: 3 }) v?: number[];
    }
    expect(await problemsOf(Thing)).toEqual([
      'Thing: the vector index on (v) is declared twice, with different settings.',
      'Thing: the index on (id, nope) must list stored fields of the class in `fields`, each once.',
      'Thing: the index on (id, id) must list stored fields of the class in `fields`, each once.',
    ]);
  });

  test('one name for the indexes of two classes', async () => {
    class Base {
      @Index({ primary: true, name: 'key' }) id!: string;
    }
    @Node()
    class Cat extends Base {}
    @Node()
    class Dog extends Base {}
    expect(await problemsOf(Cat, Dog)).toEqual([
      'The unique constraint key on (:Cat) id and the unique constraint key on (:Dog) id have one name; give each its own.',
    ]);
  });
});
