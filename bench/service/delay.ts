import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** A loopback relay to the server at `url`, which holds back what passes in each direction for `ms`. */
export async function startDelay(url: string, ms: number): Promise<{ url: string } & Disposable> {
  const { hostname, port } = new URL(url);
  const sockets = new Set<Socket>();

  // Timers of one length fire in the order in which they were set.
  function forward(from: Socket, to: Socket): void {
    sockets.add(from);
    from.on('data', (data) => setTimeout(() => to.writable && to.write(data), ms));
    from.on('error', () => undefined);
    from.on('close', () => (sockets.delete(from), setTimeout(() => to.end(), ms)));
  }

  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: hostname, port: Number(port), noDelay: true });
    forward(client, server);
    forward(server, client);
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `bolt://127.0.0.1:${(listener.address() as AddressInfo).port}`,
    [Symbol.dispose]() {
      listener.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
