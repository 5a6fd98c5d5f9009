import type { FactoryProvider, ModuleMetadata, Type } from '@nestjs/common';
import type { ConnectOptions } from 'optigraph';
import type { HttpErrorOptions } from './http-exception';

/** What `connect` takes, and how errors reach HTTP clients. */
export interface OptigraphModuleOptions extends ConnectOptions {
  /** Options of the global exception filter, or `false` to register none. */
  readonly exceptionFilter?: HttpErrorOptions | false;
}

/** A provider that knows the module's options. */
export interface OptigraphOptionsFactory {
  /** Called once, while the application starts. */
  createOptigraphOptions(): OptigraphModuleOptions | Promise<OptigraphModuleOptions>;
}

/** Where `forRootAsync` gets the options: give one of `useFactory`, `useClass` and `useExisting`. */
export interface OptigraphAsyncOptions {
  /** The modules that export what is injected. */
  readonly imports?: ModuleMetadata['imports'];
  /** The arguments of `useFactory`. */
  readonly inject?: FactoryProvider['inject'];
  /** Returns the options. */
  readonly useFactory?: (...injected: never[]) => OptigraphModuleOptions | Promise<OptigraphModuleOptions>;
  /** A class to instantiate and ask. */
  readonly useClass?: Type<OptigraphOptionsFactory>;
  /** A provider of an imported module to ask. */
  readonly useExisting?: Type<OptigraphOptionsFactory>;
}
