import fc from 'fast-check';
import { AnswerFrames } from './answer-frames';

function frameOf(body) {
  const frame = Buffer.concat([Buffer.alloc(4), body]);
  frame.writeUInt32BE(body.length);
  return frame;
}

test('answers come out whole, wherever the reads cut them', () => {
  const bodies = fc.array(fc.uint8Array({ minLength: 1, maxLength: 300 }), { maxLength: 60, size: 'max' });
  fc.assert(
    fc.property(bodies, fc.integer({ min: 1, max: 500 }), fc.boolean(), (sent, readBytes, reusesMemory) => {
      const frames = Object.assign(new AnswerFrames(), { reusesMemory });
      const stream = Buffer.concat(sent.map(frameOf));
      const taken = [];
      for (let at = 0; at < stream.length; at += readBytes) {
        const chunk = Buffer.from(stream.subarray(at, at + readBytes));
        for (const frame of frames.take(chunk)) taken.push(reusesMemory ? Buffer.from(frame) : frame);
        chunk.fill(0);
      }
      expect(taken.map((frame) => frame.toString('hex'))).toEqual(sent.map((body) => frameOf(body).toString('hex')));
    }),
    { seed: 1, numRuns: 50 },
  );
});

test('a large buffer is reused through a backlog, and let go after it', () => {
  const frames = Object.assign(new AnswerFrames(), { reusesMemory: true });
  const memoryFor = (bytes) => [...frames.take(frameOf(Buffer.alloc(bytes)))][0].buffer;
  const large = memoryFor(100_000);
  expect([10, 100_100].map((bytes) => memoryFor(bytes) === large)).toEqual([true, true]);
  expect(Array.from({ length: 40 }, () => memoryFor(10)).at(-1).byteLength).toBeLessThan(100);
});

test("another protocol's answer is refused before room is made for it", () => {
  expect(() => [...new AnswerFrames().take(Buffer.from('HTTP/1.1 400'))]).toThrow('No answer has 1213486164 bytes.');
});
