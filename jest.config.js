/** @type {import('jest').Config} */
module.exports = {
  roots: ['<rootDir>/packages', '<rootDir>/test'],
  testMatch: ['<rootDir>/packages/*/src/**/*.test.ts', '<rootDir>/test/**/*.test.ts'],
  transform: {
    '\\.ts$': [
      '@swc/jest',
      {
        swcrc: false,
        jsc: {
          target: 'es2022',
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true },
          keepClassNames: true,
        },
      },
    ],
  },
  moduleNameMapper: {
    '^optigraph$': '<rootDir>/packages/core/src/index.ts',
    '^optigraph/(\\w+)$': '<rootDir>/packages/core/src/$1.ts',
    '^@optigraph/([\\w-]+)$': '<rootDir>/packages/$1/src/index.ts',
  },
  runner: '<rootDir>/test/support/runner.ts',
  testEnvironment: '<rootDir>/test/support/environment.ts',
  // For each server. Neo4j Community has one database, so the files that share a server take turns.
  maxWorkers: 1,
  testTimeout: 180_000,
  reporters: ['default', '<rootDir>/scripts/count-reporter.cjs'],
};
