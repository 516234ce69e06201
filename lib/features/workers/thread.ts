// One life of one worker id: a thread, from its start to its exit.

import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { evictSupervised, isGroupClosed, isHeldBy, ringWorker } from '../../core/group/lifecycle.js';
import { children } from '../../core/group/thread.js';
import { TimerError, type TimerErrorCode } from '../../util/base/errors.js';
import { warn } from '../../util/base/warn.js';
import { IS_DENO } from '../../util/runtime/runtime.js';
import { resolvesWithin, watchWait } from '../../util/time/waiting.js';
import { type CloseRequest, silenceCheckOf, statusIn, type ThreadMessage, type WorkerData } from './link.js';
import { entryOf, type ThreadSettings, transfersOf } from './options.js';

/** A terminated thread that has not ended after this long is reported. */
const STUCK_MS = 400;
const IN_NATIVE_CALL =
  'a thread in a native call, such as execSync, cannot be ended or replaced until that returns';
const RUNS_ON =
  'Deno cannot interrupt a thread, so its code runs on beside any replacement until it returns to its event loop';
const UNDRIVEN = 'If it simply ran out of work, drive the manager with timers.start(), or close it';

/** How a thread has ended. */
export interface Exit {
  /** Whether the thread's manager was closed before the thread ended. If not, the thread has died. */
  readonly wasClosed: boolean;
  /** What the thread threw. For a death with no throw, an error that says what is known. */
  readonly error: unknown;
}

/** The supervisor's view of a thread. Making one starts the thread. */
export class Thread {
  readonly worker: Worker;
  readonly status = statusIn();
  /** Resolves with true once the thread has attached, or with false if it ends before that. */
  readonly attached = new Promise<boolean>((resolve) => (this.resolveAttached = resolve));
  /** Resolves once the thread has ended and has been marked gone. */
  readonly exited: Promise<Exit>;
  hasAttached = false;
  hasExited = false;
  /** A Worker forgets its `threadId` when it exits. */
  private readonly threadId: number;
  private readonly port: MessagePort;
  private resolveAttached!: (isAttached: boolean) => void;
  private thrown: unknown = undefined;
  private termination: { cause: Error | undefined } | undefined = undefined;
  private ended: Promise<void> | undefined = undefined;

  constructor(
    private readonly settings: ThreadSettings,
    private readonly workerId: number,
    private readonly onCloseFailed: (error: unknown) => void,
  ) {
    const { group, hangMs, workerOptions } = settings;
    const data = settings.dataOf(workerId);
    const { port1, port2: port } = new MessageChannel();
    const htimer: WorkerData = { group, workerId, data, hangMs, status: this.status.words, port };
    const transferList = [...transfersOf(workerOptions), port];
    const worker = new Worker(entryOf(settings), { ...workerOptions, workerData: { htimer }, transferList });
    this.worker = worker;
    this.threadId = worker.threadId;
    this.port = port1;
    // Of all the listeners for the exit, this one must come first, to see whether the thread still held its id.
    children().watch(worker);
    this.exited = new Promise((resolve) =>
      worker.prependOnceListener('exit', (code) => resolve(this.onExit(code))),
    );
    worker.on('error', (thrown) => {
      this.thrown ??= thrown ?? this.failure(`threw ${thrown}`);
    });
    port1.on('message', (message) => this.onMessage(message)).unref();
    void this.watch();
  }

  /** Names the thread in a message. */
  get name(): string {
    const { filename, workerOptions, label } = this.settings;
    const isCode = workerOptions.eval || String(filename).startsWith('data:');
    return label ?? `worker ${this.workerId} (${isCode ? 'its code' : filename})`;
  }

  /** Whether the thread has an open manager under its id. */
  holdsId(): boolean {
    return isHeldBy(this.settings.group, this.workerId, this.threadId);
  }

  ask(request: CloseRequest): void {
    this.status.ask(request);
    ringWorker(this.settings.group, this.workerId);
    this.port.postMessage(request);
  }

  /**
   * Resolves once the thread has ended, or has been reported as stuck. With no `cause`, its end is no
   * failure of its own.
   */
  terminate(cause?: Error): Promise<void> {
    // The cause comes first, since Deno emits 'exit' inside `worker.terminate`.
    this.termination ??= { cause };
    this.ended ??= this.end(cause);
    return this.ended;
  }

  private async end(cause: Error | undefined): Promise<void> {
    void this.worker.terminate();
    if (await resolvesWithin(this.exited, STUCK_MS)) return;
    const what = cause?.message ?? `${this.name} was terminated`;
    warn('HTIMER_WORKER_STUCK', `${what}. It has not ended yet: ${IN_NATIVE_CALL}`);
  }

  private async watch(): Promise<void> {
    const { group, joinTimeoutMs, hangMs } = this.settings;
    const endWatch = watchWait(joinTimeoutMs, () => joinTimeoutMs !== Infinity, this.onJoinTimeout);
    await this.attached;
    endWatch();
    if (hangMs === Infinity) return;
    const isSilent = silenceCheckOf(group, this.workerId, this.status);
    void this.exited.then(watchWait(hangMs, () => isSilent() && this.mustAnswer(), this.onHung));
  }

  /** Whether silence would be a fault just now. `close` has a time limit of its own, so `hangMs` does not apply to `onClose`. */
  private mustAnswer(): boolean {
    return this.status.isOpen() && !this.status.isInOnClose() && this.holdsId();
  }

  private readonly onJoinTimeout = (): void => {
    this.readMessages();
    if (this.hasAttached) return;
    const { joinTimeoutMs, loads } = this.settings;
    const what =
      loads === undefined
        ? `has not joined the group after ${joinTimeoutMs} ms. Call joinGroup there, or raise joinTimeoutMs`
        : `did not finish loading ${loads} within joinTimeoutMs (${joinTimeoutMs})`;
    void this.terminate(this.failure(what));
  };

  private readonly onHung = (): void => {
    const what = `has not answered for hangMs (${this.settings.hangMs} ms), and was terminated`;
    const cause = this.failure(what, 'ERR_HTIMER_WORKER_HUNG');
    // Deno reports the exit at once, and nothing there can interrupt the thread.
    if (IS_DENO && this.termination === undefined)
      warn('HTIMER_WORKER_STUCK', `${cause.message}. ${RUNS_ON}`);
    void this.terminate(cause);
  };

  private onMessage(message: ThreadMessage): void {
    if (message === 'attached') {
      this.hasAttached = true;
      const isEnding = this.hasExited || this.thrown !== undefined || this.termination !== undefined;
      if (!isEnding) this.resolveAttached(true);
    } else {
      this.onCloseFailed(message.thrown ?? this.failure('failed in onClose'));
    }
  }

  /** An exit, or a timeout after a stall, may overtake the thread's messages. */
  private readMessages(): void {
    const receive = () => receiveMessageOnPort(this.port);
    for (let next = receive(); next !== undefined; next = receive()) this.onMessage(next.message);
  }

  private onExit(code: number): Exit {
    this.hasExited = true;
    this.readMessages();
    this.port.close();
    // The group may have closed between the death and this event.
    const diedBeforeClosing = code !== 0 && this.thrown === undefined && this.status.isOpen();
    const wasClosed =
      this.hasAttached && !this.holdsId() && !(diedBeforeClosing && isGroupClosed(this.settings.group));
    evictSupervised(this.settings.group, this.workerId, this.threadId);
    const error = this.thrown ?? this.causeOf(code, wasClosed);
    this.resolveAttached(this.hasAttached && error === undefined);
    return { wasClosed, error };
  }

  private causeOf(code: number, wasClosed: boolean): Error | undefined {
    if (this.termination !== undefined) return this.termination.cause;
    if (wasClosed) return undefined;
    const what = `exited with code ${code}`;
    const { loads } = this.settings;
    if (loads !== undefined)
      return this.failure(this.hasAttached ? what : `${what}, and did not finish loading ${loads}`);
    if (!this.hasAttached) return this.failure(`${what}, and never joined the group. Call joinGroup there`);
    return this.failure(`${what} while its manager was open${code === 0 ? `. ${UNDRIVEN}` : ''}`);
  }

  private failure(what: string, code: TimerErrorCode = 'ERR_HTIMER_WORKER_GONE'): Error {
    return new TimerError(code, `${this.name} ${what}`);
  }
}
