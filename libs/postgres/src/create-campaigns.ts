import { CAMPAIGN_TABLES } from '@windrow/migrations';
import type { CampaignsPlan } from '@windrow/pipeline';
import { quoted } from './names';
import type { Query } from './postgres';
import { sqlTypeOf } from './sql-types';

/** The pipeline's schema must be the search path. */
export async function createCampaignTables(query: Query, { segments }: CampaignsPlan): Promise<void> {
  await query(CAMPAIGN_TABLES);
  for (const segment of segments) {
    await query(`alter table campaign_visitors add column ${quoted(segment.name)} ${sqlTypeOf(segment)}`);
  }
}
