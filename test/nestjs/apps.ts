import type { INestApplication, ModuleMetadata } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { Test } from '@nestjs/testing';

/** Starts Nest applications on loopback, and closes them after each test. */
export function useApps(adapter?: () => AbstractHttpAdapter) {
  const apps = new Set<INestApplication>();
  afterEach(async () => {
    for (const app of apps) await app.close();
    apps.clear();
  });

  return async function start(metadata: ModuleMetadata, prepare?: (app: INestApplication) => unknown) {
    const module = await Test.createTestingModule(metadata).compile();
    const logger = { log() {}, warn() {}, error: jest.fn() };
    const app = adapter
      ? module.createNestApplication(adapter(), { logger })
      : module.createNestApplication({ logger });
    apps.add(app);
    prepare?.(app);
    await app.listen(0, '127.0.0.1');
    const url = await app.getUrl();

    async function request(path: string, init?: RequestInit) {
      const response = await fetch(url + path, {
        ...init,
        headers: { ...init?.headers, connection: 'close' },
      });
      const text = await response.text();
      return { status: response.status, text, body: text && JSON.parse(text) };
    }
    return { app, url, logger, request, close: () => (apps.delete(app), app.close()) };
  };
}
