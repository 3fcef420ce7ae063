/** Awaited before a call is made, and again before its caller hears the answer. It may delay, hang or throw. */
export type Gate = (call: string, side: 'before' | 'after') => Promise<void>;

/** Methods that answer at once. Those that hand out a further port have its calls pass the gate too. */
const PLAIN = new Set(['get', 'scan', 'add']);
const HANDS_OUT = new Set(['reader', 'member', 'batch']);

/** The same port, with every asynchronous call passing through a gate on its way there and back. */
export function gated<Port extends object>(port: Port, gate: Gate): Port {
  return new Proxy(port, {
    get(target, name) {
      const member: unknown = Reflect.get(target, name);
      if (typeof member !== 'function' || typeof name !== 'string') return member;
      const call = (member as (...args: unknown[]) => object).bind(target);
      if (PLAIN.has(name) || name === 'close') return call;
      if (HANDS_OUT.has(name)) return (...args: unknown[]) => gated(call(...args), gate);
      return async (...args: unknown[]) => {
        await gate(name, 'before');
        const answer = await Promise.resolve(call(...args));
        await gate(name, 'after');
        return name === 'fence' ? gated(answer, gate) : answer;
      };
    },
  });
}
