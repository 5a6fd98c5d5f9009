import type { Limits } from '../bolt/limits';

type Scalar = string | number | boolean | bigint | Date | Uint8Array;
type Element<V> = V extends readonly (infer E)[] ? NonNullable<E> : V;
type Target<T, K extends keyof T> = Element<NonNullable<T[K]>>;

/** A key: its value, or for a composite key an object with its fields. */
export type Key = Scalar | object;

/** The names of the fields of `T` that are not methods. */
export type Field<T> = {
  [K in keyof T]-?: NonNullable<T[K]> extends (...args: never[]) => unknown ? never : K;
}[keyof T] &
  string;

/** The names of the fields of `T` that hold objects. Types cannot tell a relationship from an embedded value. */
export type RelationshipField<T> = {
  [K in Field<T>]: Target<T, K> extends Scalar ? never : string extends keyof Target<T, K> ? never : K;
}[Field<T>];

/** What `link` takes for a relationship field. */
export type LinkTarget<T, K extends keyof T> = Target<T, K>;

/** Operators for a field of any type. `null` stands for an absent value. */
export interface EqualityOperators<V> {
  $eq?: V | null;
  $ne?: V | null;
  $in?: readonly (V | null)[];
  $notIn?: readonly (V | null)[];
}

/** Operators for values that have an order. */
export interface OrderOperators<V> extends EqualityOperators<V> {
  $gt?: V;
  $gte?: V;
  $lt?: V;
  $lte?: V;
}

/** Operators for strings. */
export interface TextOperators<V> extends OrderOperators<V> {
  $contains?: string;
  $startsWith?: string;
  $endsWith?: string;
  /** A string is a Java pattern for the whole value; a `RegExp` matches anywhere, as its `test` does. */
  $matches?: string | RegExp;
  /** Applies to the operators beside it. */
  $ignoreCase?: boolean;
}

/** Operators for list properties and `@Labels`. */
export interface ListOperators<E> extends EqualityOperators<readonly E[]> {
  $contains?: E;
  $containsAll?: readonly E[];
}

/** A related entity: given by a condition, as itself, or by its key. */
export type Related<E> = Where<E> | E | Scalar;

/** Operators for to-many relationships. */
export interface CollectionOperators<E> {
  $some?: Related<E>;
  $every?: Related<E>;
  $none?: Related<E>;
  $containsAll?: readonly Related<E>[];
}

/** The conditions that a field of type `V` takes. */
export type FieldCondition<V> = unknown extends V
  ? unknown
  : [V] extends [string]
    ? V | TextOperators<V>
    : [V] extends [boolean | Uint8Array]
      ? V | EqualityOperators<V>
      : [V] extends [Scalar]
        ? V | OrderOperators<V> | (string extends V ? TextOperators<V> : never)
        : [V] extends [readonly (infer E)[]]
          ? [E] extends [Scalar]
            ? readonly E[] | ListOperators<E>
            : CollectionOperators<E> | Related<E>
          : string extends keyof V
            ? { [name: string]: FieldCondition<NonNullable<V[keyof V]>> | null }
            : Related<V> | OrderOperators<V | Scalar>;

/** A filter on `T`. All of its entries must hold. */
export type Where<T> = { [K in Field<T>]?: FieldCondition<NonNullable<T[K]>> | null } & {
  $and?: readonly Where<T>[];
  $or?: readonly Where<T>[];
  $not?: Where<T>;
};

/** Absent values come last in ascending order, and first in descending order. */
export type Direction = 'asc' | 'desc';

/** Fields to sort by, in the order written. A to-one relationship, embedded value or map takes a nested object. */
export type Order<T> = {
  [K in Field<T>]?: NonNullable<T[K]> extends Scalar
    ? Direction
    : NonNullable<T[K]> extends readonly unknown[]
      ? never
      : Direction | Order<NonNullable<T[K]>>;
};

/** One {@link Order}, or several in turn. */
export type OrderBy<T> = Order<T> | readonly Order<T>[];

/** How to load one relationship. */
export interface IncludeOptions<E> {
  include?: Include<E>;
  /** The stored fields to load. The key and the version always come along. */
  select?: readonly Field<E>[];
  where?: Where<E>;
  orderBy?: OrderBy<E>;
  /** The most members to load for each owner. */
  limit?: number;
  /** How many levels of a self-referencing field to follow; may be `Infinity`. */
  depth?: number;
}

/** The relationships to load along with a `T`. */
export type Include<T> = { [K in RelationshipField<T>]?: boolean | IncludeOptions<Target<T, K>> };

/** `T`, with the relationships that `I` includes known to be there. */
export type Loaded<T, I> = [I] extends [never]
  ? T
  : {
      -readonly [K in keyof I & keyof T as I[K] extends true | object ? K : never]-?: LoadedField<
        Exclude<T[K], undefined>,
        I[K] extends { include: infer Nested } ? Nested : never
      >;
    } & T;

type LoadedField<V, I> = V extends null
  ? null
  : V extends readonly (infer E)[]
    ? Loaded<E, I>[]
    : Loaded<V, I>;

type KeysOf<A> = A extends Scalar | readonly unknown[] ? never : keyof A;
type At<A, K> = A extends unknown ? (K extends keyof A ? A[K] : never) : never;

/** The names in `Given` that `Allowed` does not know, at any depth. */
type Unknown<Given, Allowed> = unknown extends Allowed
  ? never
  : Given extends Scalar | RegExp | null | undefined
    ? never
    : Given extends readonly (infer E)[]
      ? Unknown<E, Element<Extract<Allowed, readonly unknown[]>>>
      : [Extract<Allowed, Given>] extends [never]
        ? {
            [K in keyof Given]-?: K extends KeysOf<NonNullable<Allowed>>
              ? Unknown<Given[K], At<Allowed, K>>
              : K;
          }[keyof Given]
        : never;

/** `I` itself, so that it can be inferred; but where it has a wrong name, the type that makes the compiler say so. */
export type Checked<T, I> = [I] extends [never]
  ? NoInfer<Include<T>>
  : [Unknown<I, Include<T>>] extends [never]
    ? I
    : NoInfer<Include<T>>;

/** What to load of each entity. */
export interface SelectOptions<T, I = Include<T>> extends Limits {
  include?: Checked<T, I>;
  /** The stored fields to load. The key and the version always come along; a save leaves the others alone. */
  select?: readonly Field<T>[];
}

/** Options of `load`. */
export interface LoadOptions<T, I = Include<T>> extends SelectOptions<T, I> {
  /** Throws a `ConflictError` if another version is stored. */
  version?: number | string;
  /** An `If-Match` header. Throws a `ConflictError` if the stored entity has another tag. */
  etag?: string;
  /** In a transaction: takes the write lock before reading. */
  lock?: boolean;
}

/** Options of `count` and `exists`. */
export interface CountOptions<T> extends Limits {
  where?: Where<T>;
}

/** Options of `find`, `findOne` and `stream`. */
export interface FindOptions<T, I = Include<T>> extends SelectOptions<T, I>, CountOptions<T> {
  orderBy?: OrderBy<T>;
  skip?: number;
  limit?: number;
}

/** Options of `page`. `limit` defaults to 20. */
export interface PageOptions<T, I = Include<T>> extends FindOptions<T, I> {
  /** The `next` of the page before. */
  after?: string;
}

/** One page of results. */
export interface Page<T> {
  items: T[];
  /** How many entities match, on all pages together. */
  total: number;
  /** The cursor for the following page. The last page has none. */
  next?: string;
}

/** Options of `searchVector`. `limit` defaults to 10. */
export interface SearchOptions<T, I = Include<T>> extends SelectOptions<T, I>, CountOptions<T> {
  /** Where the class has several indexes of the kind: a field of the one to use, or its name. */
  index?: Field<T> | (string & {});
  skip?: number;
  limit?: number;
}

/** Options of `searchText`. `limit` defaults to 10. */
export interface TextSearchOptions<T, I = Include<T>> extends SearchOptions<T, I> {
  /** Reads the text as Lucene's query syntax, and not as plain words. */
  lucene?: boolean;
}

/** One search result. */
export interface Hit<T> {
  entity: T;
  /** Higher is better. */
  score: number;
}
