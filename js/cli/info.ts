import { messageOf } from "../base/errors.js";
import { type DeeptileError, open } from "../index.js";
import type { Dataset } from "../types/api.js";
import { HostCheck } from "./host-check.js";
import { type Failure, type ImageReport, type Report, reportLines } from "./report.js";
import { complain, print } from "./terminal.js";

/** Each image may cost requests, and a plate has thousands. The rest are listed by name. */
const MAX_DESCRIBED_IMAGES = 64;

/** Prints what a source holds. Fails, after printing what it could find, if any of that cannot be opened. */
export async function info(source: string, asJson: boolean): Promise<void> {
  const hostCheck = /^https?:\/\//i.test(source) ? new HostCheck() : undefined;
  let report: Report;
  try {
    const dataset = await open(source, { fetch: hostCheck?.fetch });
    report = await describe(dataset).finally(() => dataset.close());
  } catch (error) {
    report = { error: failureOf(error) };
  }
  report.host = await hostCheck?.report(Boolean(report.format?.endsWith("zarr")));
  print(asJson ? JSON.stringify(report, null, 2).split("\n") : reportLines(report));
  const failure = report.error ?? report.images?.find(({ error }) => error)?.error;
  if (!failure) return;
  complain(failure.message);
  process.exitCode = 1;
}

async function describe(dataset: Dataset): Promise<Report> {
  const { format } = dataset;
  const images = await Promise.all(
    dataset.images.map(async (entry, index) => ({
      ...entry,
      ...(index < MAX_DESCRIBED_IMAGES && (await describeImage(dataset, index))),
    })),
  );
  const plates = dataset.plates.map(({ name, rows, columns, wells }) => ({
    name,
    rows,
    columns,
    wells: wells.length,
  }));
  const zif = format === "zif" ? (await dataset.metadata()).zif : undefined;
  return { format, images, plates, zif, warnings: [...dataset.warnings] };
}

async function describeImage(dataset: Dataset, index: number): Promise<Partial<ImageReport>> {
  try {
    const image = await dataset.image(index);
    const { width, height, sizeZ, sizeT, dtype, samples, channels, levels, pixelSize, modulo } = image;
    const labels = image.labels.map(({ name }) => name);
    return { width, height, sizeZ, sizeT, dtype, samples, channels, levels, pixelSize, modulo, labels };
  } catch (error) {
    return { error: failureOf(error) };
  }
}

function failureOf(error: unknown): Failure {
  return { code: (error as DeeptileError).code, message: messageOf(error) };
}
