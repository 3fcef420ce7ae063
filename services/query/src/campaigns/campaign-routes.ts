import { expectAccount, Problem, type Route, route } from '@windrow/http';
import { listCampaigns, readByKeyOnly } from '@windrow/postgres';
import { ALWAYS, simplify, toEnglish } from '@windrow/predicates';
import * as z from 'zod';
import { cursorOf, parseCursor } from '../cursor';
import { parseWhere, scopeOf } from '../parameters';
import type { PipelineView } from '../pipeline-view';
import { readReport } from './read-report';
import { readUnmatched } from './read-unmatched';
import { parseBy, reportParameters } from './report-parameters';
import { campaignsSchema, reportSchema } from './schemas';
import { writeReport } from './write-report';

export function campaignRoutes(view: PipelineView): Route[] {
  return [listRoute(view), reportRoute(view)];
}

function listRoute(view: PipelineView): Route {
  return route(
    {
      path: '/v1/campaigns',
      summary: "The campaigns of the key's accounts, by account and experiment",
      audience: 'any key',
      query: {
        account: z.string().optional().describe('Only this account'),
        limit: z.coerce.number().int().min(1).max(1000).default(100),
        cursor: z.string().optional().describe('The `next` of the page before'),
      },
      response: campaignsSchema,
    },
    async ({ caller, query: { account, limit, cursor }, signal }) => {
      if (account !== undefined) expectAccount(caller, account);
      const definition = await view.definition();
      const { plan } = definition;
      if (plan.campaigns === undefined) return { campaigns: [], next: null, segments: [], completeUntil: null };
      const wanted = {
        schema: plan.name,
        accounts: account === undefined ? caller.accounts : [account],
        after: cursor === undefined ? undefined : parseCursor(cursor, 2),
        limit: limit + 1,
      };
      const { completeUntil } = (await view.status(definition)).tables.campaigns;
      const found = await view.read((query) => readByKeyOnly(query).then(() => listCampaigns(query, wanted)), signal);
      const last = found[limit - 1];
      const next = found.length > limit ? cursorOf([last.account, last.experiment]) : null;
      return { campaigns: found.slice(0, limit), next, segments: plan.campaigns.segments, completeUntil };
    },
  );
}

function reportRoute(view: PipelineView): Route {
  return route(
    {
      path: '/v1/campaigns/{account}/{experiment}/report',
      summary: 'How each variation did on a goal, among the visitors who entered between from and to',
      audience: 'any key',
      params: { account: z.string(), experiment: z.string() },
      query: reportParameters,
      response: reportSchema,
    },
    async ({ caller, params, query: asked, signal }) => {
      expectAccount(caller, params.account);
      const { plan } = await view.definition();
      const { campaigns } = plan;
      if (campaigns === undefined) throw new Problem(404, `The file of ${plan.name} has no \`campaigns\`.`);
      const { segments } = campaigns;
      // A filter may name the campaign itself. If that settles it, the counters answer and no visitor is read.
      const known = { account_id: params.account, experiment_id: params.experiment };
      const campaignFields = Object.keys(known).map((name) => ({ name, type: 'text' as const }));
      const filter = parseWhere(asked.where, scopeOf(plan, [...segments, ...campaignFields]));
      const left = simplify(filter ?? ALWAYS, known);
      const where = left === ALWAYS ? undefined : left;
      const by = asked.by === undefined ? undefined : parseBy(asked.by, scopeOf(plan, segments));
      const visitors = { schema: plan.name, ...params, fromMs: asked.from, toMs: asked.to, where };
      // A conversion that names no account may be any account's, so it is kept from a key of other accounts than the default.
      const withoutAccount = caller.accounts?.includes('default') ?? true;
      const [counts, unmatched] = await view.read(async (query) => {
        const read = await readReport(query, visitors, by, asked);
        return [read, await readUnmatched(query, campaigns, visitors, read, withoutAccount)] as const;
      }, signal);
      return { ...writeReport(counts, asked), unmatched, where: filter && toEnglish(filter) };
    },
  );
}
