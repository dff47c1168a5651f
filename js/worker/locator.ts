/** The worker's side of js/image/locator.ts: every dataset's parser, in one instance of each locator module. */
import { DeeptileError } from "../base/errors.js";
import { failureOf, type Instance, instanceOf } from "./module.js";
import type { Answer, LocatorBatch, LocatorReply, Outcome, Question, Supply } from "./protocol.js";

const PENDING = 7;
const PARTS = ["range", "whole", "tail"];

interface Parser {
  core: Instance;
  dataset: number;
  warningsSent: number;
}

interface Session {
  source: NonNullable<LocatorBatch["source"]>;
  parser?: Parser;
}

const sessions = new Map<number, Session>();

/** After a trap or a change of module the parser starts afresh, and asks again for the bytes that it needs. */
function parserOf(session: Session, module: string): Parser {
  const core = instanceOf(module);
  if (session.parser?.core === core) return session.parser;
  destroyParser(session);
  const { key, offsets } = session.source;
  const dataset = core.scope(() =>
    core.call("create", core.temporary(key), core.temporary(Float64Array.from(offsets)), offsets.length),
  );
  if (!dataset) throw new DeeptileError("limit", "out of memory");
  session.parser = { core, dataset, warningsSent: 0 };
  return session.parser;
}

/** Runs `work` as one call of the core. */
function inCall<T>(session: Session, batch: LocatorBatch, work: (parser: Parser) => T): T {
  const parser = parserOf(session, batch.module);
  parser.core.call("begin", parser.dataset, batch.round, ...batch.connection);
  return parser.core.scope(() => work(parser));
}

function supply({ core, dataset }: Parser, { request, reply }: Supply): void {
  const key = core.temporary(request.key);
  if ("absent" in reply) {
    core.check(core.call("supply_absent", dataset, key, core.temporary(reply.absent)));
    return;
  }
  if ("tooLong" in reply) {
    core.check(core.call("supply_too_long", dataset, key, request.length));
    return;
  }
  const { bytes, fileSize = -1 } = reply;
  const want = [key, PARTS.indexOf(request.part), request.offset, request.length];
  core.check(core.call("supply", dataset, ...want, core.allocate(bytes), bytes.length, fileSize));
}

function ask({ core, dataset }: Parser, { name, args }: Question, transfer: Transferable[]): Answer {
  const status = core.call(
    name,
    dataset,
    ...args.map((arg) => (typeof arg === "string" ? core.temporary(arg) : arg)),
  );
  const needed = core.call("needed_module", dataset);
  if (needed) return { needs: core.text(needed) };
  core.check(status === PENDING ? core.call("list_wants", dataset) : status);
  const json = core.text(core.call("reply_text"));
  if (status === PENDING) return { wants: json };
  const blob = core.bytes(core.call("reply_blob"), core.call("reply_blob_size")).slice();
  transfer.push(blob.buffer);
  return { json, blob };
}

function newWarnings(parser: Parser): string[] {
  const warnings: string[] = [];
  for (let text: number; (text = parser.core.call("warning", parser.dataset, parser.warningsSent)); ) {
    warnings.push(parser.core.text(text));
    parser.warningsSent++;
  }
  return warnings;
}

export function answerBatch(batch: LocatorBatch, transfer: Transferable[]): LocatorReply {
  const session = sessions.get(batch.session) ?? (batch.source && { source: batch.source });
  if (!session) throw new DeeptileError("closed", "the dataset is closed");
  sessions.set(batch.session, session);
  for (const supplied of batch.supplies) inCall(session, batch, (parser) => supply(parser, supplied));
  const answers = batch.questions.map((question): Outcome<Answer> => {
    try {
      return { value: inCall(session, batch, (parser) => ask(parser, question, transfer)) };
    } catch (error) {
      return failureOf(error);
    }
  });
  return inCall(session, batch, (parser) => {
    parser.core.call("trim", parser.dataset, batch.budgetBytes, batch.keepRound);
    const likely = parser.core.call("likely_module", parser.dataset);
    return {
      answers,
      warnings: newWarnings(parser),
      likelyModule: likely ? parser.core.text(likely) : undefined,
    };
  });
}

function destroyParser(session: Session): void {
  const { parser } = session;
  session.parser = undefined;
  if (!parser?.core.isLive) return;
  const { core } = parser;
  core.call("destroy", parser.dataset);
  if (core.hasGrown && ![...sessions.values()].some((other) => other.parser?.core === core)) core.discard();
}

export function closeSession(id: number): void {
  const session = sessions.get(id);
  sessions.delete(id);
  if (session) destroyParser(session);
}
