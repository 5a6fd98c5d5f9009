export { TestServerError, type TestServerErrorCode } from './error';
export type { StartOptions } from './options';
export type { ClearOptions, Credentials, RestartOptions, TestServer } from './server';
export { startNeo4j } from './start';
