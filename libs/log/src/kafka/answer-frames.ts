import { MalformedBytesError } from '@windrow/bytes';

const SIZE_BYTES = 4;
/** Twice what a fetch may ask for. A larger size is the start of some other protocol's answer. */
const MAX_FRAME_BYTES = 128 << 20;
/** The kept buffer is let go after this many answers in a row that filled under a quarter of it: the backlog is over. */
const MAX_SMALL_ANSWERS = 32;

/**
 * Cuts what a socket reads into answers, each a size (int32) and that many bytes. kafkajs would allocate every byte
 * twice, and V8 marks its whole heap for each 64 MB of buffers.
 */
export class AnswerFrames {
  /** Whether the next answer may overwrite the last one that had this set. */
  reusesMemory = false;
  private kept = Buffer.alloc(0);
  private smallAnswers = 0;
  private readonly size = Buffer.alloc(SIZE_BYTES);
  /** What is being filled: `size`, and then the whole frame. */
  private target = this.size;
  private filledBytes = 0;

  /** The frames that `chunk` completes. None is a view of it. */
  *take(chunk: Buffer): Iterable<Buffer> {
    for (let at = 0; at < chunk.length;) {
      const copiedBytes = chunk.copy(this.target, this.filledBytes, at);
      at += copiedBytes;
      this.filledBytes += copiedBytes;
      if (this.filledBytes < this.target.length) return;
      if (this.target === this.size) {
        this.target = this.allocate(SIZE_BYTES + this.size.readUInt32BE());
        this.size.copy(this.target);
      } else {
        const frame = this.target;
        [this.target, this.filledBytes] = [this.size, 0];
        yield frame;
      }
    }
  }

  private allocate(bytes: number): Buffer<ArrayBuffer> {
    if (bytes === SIZE_BYTES || bytes > MAX_FRAME_BYTES) throw new MalformedBytesError(`No answer has ${bytes} bytes.`);
    if (!this.reusesMemory) return Buffer.allocUnsafe(bytes);
    this.smallAnswers = bytes < this.kept.length / 4 ? this.smallAnswers + 1 : 0;
    if (bytes > this.kept.length || this.smallAnswers > MAX_SMALL_ANSWERS) {
      // With room to spare, since a backlog's answers differ by a few bytes.
      this.kept = Buffer.allocUnsafeSlow(Math.ceil(bytes * 1.25));
    }
    return this.kept.subarray(0, bytes);
  }
}
