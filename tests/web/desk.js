// A console: it repeats its levels over UDP on loopback, in packets built from the specifications.

import { createSocket } from "node:dgram";

const REPEAT_MS = 100;

const word = (n) => [n >> 8, n & 255];
const pdu = (...body) => [...word(0x7000 | (body.length + 2)), ...body];

export function artDmx(portAddress, levels) {
  const head = [0x00, 0x50, 0, 14, 0, 0, ...word(portAddress).reverse(), ...word(levels.length)];
  return Buffer.from([...Buffer.from("Art-Net\0"), ...head, ...levels]);
}

function sacnData(universe, levels, { name, priority, sequence, options }) {
  const field = Buffer.alloc(64);
  field.write(name, 0, 63);
  const dmp = pdu(2, 0xa1, 0, 0, 0, 1, ...word(levels.length + 1), 0, ...levels);
  const header = [...field, priority, 0, 0, sequence, options, ...word(universe)];
  const framing = pdu(0, 0, 0, 2, ...header, ...dmp);
  // The name's first bytes serve as the CID, so each name is a source of its own.
  const root = pdu(0, 0, 0, 4, ...field.subarray(0, 16), ...framing);
  return Buffer.from([...Buffer.from("\0\x10\0\0ASC-E1.17\0\0\0"), ...root]);
}

const padded = (levels) => Array.from({ length: 512 }, (_, n) => levels[n] ?? 0);

export class Desk {
  #socket = createSocket("udp4");
  #streams = new Map();
  #sequence = 0;
  #timer = setInterval(() => this.#send(), REPEAT_MS);
  #ledgate;

  constructor(ledgate) {
    this.#ledgate = ledgate;
  }

  artnet(portAddress, levels) {
    this.#streams.set(`artnet ${portAddress}`, () => artDmx(portAddress, padded(levels)));
  }

  sacn(universe, levels, { name = "Desk", priority = 100, options = 0 } = {}) {
    this.#streams.set(`sacn ${universe} ${name}`, (sequence) =>
      sacnData(universe, padded(levels), { name, priority, sequence, options }),
    );
  }

  /** One pushed packet, from this byte of the sender's buffer. */
  ddp(offset, levels) {
    const header = [0x41, 0, 0, 1, 0, 0, ...word(offset), ...word(levels.length)];
    this.#streams.set(`ddp ${offset}`, () => Buffer.from([...header, ...levels]));
  }

  /** Goes silent, as when its cable is pulled. */
  unplug() {
    this.#streams.clear();
  }

  close() {
    clearInterval(this.#timer);
    this.#socket.close();
  }

  #send() {
    this.#sequence = (this.#sequence + 1) % 256;
    for (const [key, packet] of this.#streams) {
      const port = this.#ledgate.ports[key.split(" ")[0]];
      this.#socket.send(packet(this.#sequence), port, "127.0.0.1");
    }
  }
}
