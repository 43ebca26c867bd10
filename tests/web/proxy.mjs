// A proxy in front of a real server, through which a test breaks the requests that it chooses.
import {once} from 'node:events';
import {createServer, request as send} from 'node:http';
/** @import {IncomingMessage, ServerResponse} from 'node:http' */
/** @import {AddressInfo} from 'node:net' */

/**
 * @typedef {object} Fault
 * @property {RegExp} path Matched against "METHOD /path".
 * @property {number} [times] How often it strikes. Unset: until it is removed.
 * @property {number} [status] The answer, in the server's place.
 * @property {boolean} [refuses] The connection breaks before the server hears of the request.
 * @property {boolean} [hangs] Nothing happens.
 * @property {number} [cutAfter] The server acts, but its answer breaks after this many bytes.
 * @property {Promise<unknown>} [until] The request is held back.
 */

export class FaultyProxy {
  url = '';
  /** Every request as "METHOD /path", in order. @type {string[]} */
  requests = [];
  /** Streams of events that are open. */
  streams = 0;
  /** @type {Set<Fault>} */
  #faults = new Set();
  #server = createServer((request, response) => void this.#answer(request, response));
  #target = '';

  static async start(/** @type {string} */ target) {
    const proxy = new FaultyProxy();
    proxy.#target = target;
    await once(proxy.#server.listen(0, '127.0.0.1'), 'listening');
    proxy.url = `http://127.0.0.1:${/** @type {AddressInfo} */ (proxy.#server.address()).port}/`;
    return proxy;
  }

  async stop() {
    this.#server.close();
    this.#server.closeAllConnections();
    await once(this.#server, 'close');
  }

  /** Returns the function that ends the fault. */
  add(/** @type {Fault} */ fault) {
    this.#faults.add(fault);
    return () => void this.#faults.delete(fault);
  }

  count(/** @type {RegExp} */ path) {
    return this.requests.filter((line) => path.test(line)).length;
  }

  async #answer(/** @type {IncomingMessage} */ request, /** @type {ServerResponse} */ response) {
    const {method, url = '', headers} = request;
    const line = `${method} ${url}`;
    this.requests.push(line);
    const fault = [...this.#faults].find(({path}) => path.test(line));
    if (fault?.times && --fault.times === 0) this.#faults.delete(fault);
    if (fault?.hangs) return;
    if (fault?.refuses) return void response.destroy();
    if (fault?.status) return void response.writeHead(fault.status).end();
    if (url.endsWith('/events')) {
      ++this.streams;
      response.on('close', () => --this.streams);
    }
    await fault?.until;
    const upstream = send(new URL(url, this.#target), {method, headers, agent: false}, (answer) => {
      response.writeHead(answer.statusCode ?? 502, answer.headers);
      let room = fault?.cutAfter ?? Infinity;
      answer.on('data', (/** @type {Buffer} */ piece) => {
        if (room < 0) return;
        response.write(piece.subarray(0, room));
        // A client drops what it has not yet read when the connection breaks.
        if ((room -= piece.length) < 0) setTimeout(() => response.destroy(), 20);
      });
      answer.on('end', () => room < 0 || response.end());
      answer.on('error', () => response.destroy());
    });
    upstream.on('error', () => response.destroy());
    response.on('close', () => upstream.destroy());
    request.pipe(upstream);
  }
}
