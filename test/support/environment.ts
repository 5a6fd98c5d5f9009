import { AsyncLocalStorage } from 'node:async_hooks';
import vm from 'node:vm';
import NodeEnvironment from 'jest-environment-node';

const { createContext } = vm;
const { run } = AsyncLocalStorage.prototype;

/** jest's environment for Node, without two costs that add up when one process runs a hundred files. */
export default class Environment extends NodeEnvironment {
  private readonly storages = new Set<AsyncLocalStorage<unknown>>();

  constructor(...args: ConstructorParameters<typeof NodeEnvironment>) {
    // jest puts a proxy behind every use of a global. From Node 20.18, a context can have an ordinary global object.
    vm.createContext = (proxy) => createContext(vm.constants?.DONT_CONTEXTIFY ?? proxy);
    try {
      super(...args);
    } finally {
      vm.createContext = createContext;
    }
  }

  override async setup() {
    await super.setup();
    const { storages } = this;
    AsyncLocalStorage.prototype.run = function (this: AsyncLocalStorage<unknown>, ...args: unknown[]) {
      storages.add(this);
      return Reflect.apply(run, this, args);
    };
  }

  /** jest leaves a storage enabled for each file, and on Node 20 each one slows every later promise. */
  override async teardown() {
    AsyncLocalStorage.prototype.run = run;
    for (const storage of this.storages) storage.disable();
    await super.teardown();
  }
}
