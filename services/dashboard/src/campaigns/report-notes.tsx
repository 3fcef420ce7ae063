import type { VNode } from 'preact';
import type { Report } from '../api/answers';
import { counted, fixed } from '../format/numbers';
import { Notice } from '../parts/states';

/** What the figures leave out or alter. */
export function ReportNotes({
  report: { excludedVisitors, leftOut, cap, unmatched },
}: {
  report: Report;
}): VNode | null {
  const notes = [
    excludedVisitors > 0 && `Left out for seeing more than one variation: ${counted(excludedVisitors, 'visitor')}.`,
    leftOut?.variations.length &&
      `Left out by your choice: ${leftOut.variations.join(', ')}, with ${counted(leftOut.visitors, 'visitor')}.`,
    cap?.amount &&
      `Revenue is capped at ${fixed(cap.amount, 2)} a visitor; ${cap.visitors === 0 ? 'nobody' : counted(cap.visitors, 'visitor')} had more.`,
    unmatched?.conversions &&
      `In the same period, ${counted(unmatched.conversions, 'conversion')} counted in no campaign.`,
  ].filter(Boolean);
  return notes.length === 0 ? null : <p class="footnote">{notes.join(' ')}</p>;
}

/** Some conversions without a campaign are usual. A report of zeros beside them is a fault in the tracking. */
export function UnmatchedWarning({ report: { unmatched, variations, where } }: { report: Report }): VNode | null {
  if (!unmatched?.conversions || where || variations.some(({ conversions }) => conversions > 0)) return null;
  return (
    <Notice tone="warning" title={`${counted(unmatched.conversions, 'conversion')} counted in no campaign`}>
      <p>
        None counted in this one. Check that conversions carry the same visitor id as exposures: a back end often uses
        another.
      </p>
    </Notice>
  );
}
