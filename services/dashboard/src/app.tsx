import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { linkTo, type Params, useAddress } from './address';
import type { Catalogue } from './api/answers';
import { forgetKey, useKey } from './api/key';
import { useAnswer } from './api/use-answer';
import { CampaignsPage } from './campaigns/campaigns-page';
import { HeatmapPage } from './heatmap/heatmap-page';
import { KeyForm } from './key-form';
import logo from './logo.svg';
import { OverviewPage } from './overview/overview-page';
import { Answered, Empty } from './parts/states';
import { TablesPage } from './tables/tables-page';

type Page = (props: { params: Params; catalogue: Catalogue }) => VNode;

const PAGES: readonly { path: string; title: string; Page: Page }[] = [
  { path: '', title: 'Overview', Page: OverviewPage },
  { path: 'campaigns', title: 'Campaigns', Page: CampaignsPage },
  { path: 'tables', title: 'Tables', Page: TablesPage },
  { path: 'heatmap', title: 'Heatmap', Page: HeatmapPage },
];

export function App(): VNode {
  const { key, refusal } = useKey();
  if (refusal !== undefined) return <KeyForm refusal={key === undefined ? undefined : refusal} />;
  return <Shell hasKey={key !== undefined} />;
}

function Shell({ hasKey }: { hasKey: boolean }): VNode {
  const { page, params } = useAddress();
  const catalogue = useAnswer<Catalogue>('v1/tables');
  const current = PAGES.find(({ path }) => path === page);
  const pipeline = catalogue.value?.pipeline;
  useEffect(() => {
    document.title = [current?.title, pipeline, 'Windrow'].filter(Boolean).join(' · ');
  }, [current, pipeline]);

  return (
    <>
      <header class="masthead">
        <div class="brand">
          <img src={logo} alt="" width="22" height="22" />
          <b>Windrow</b>
          {pipeline && <span>{pipeline}</span>}
        </div>
        <nav aria-label="Pages">
          {PAGES.map(({ path, title }) => (
            <a href={linkTo(path)} aria-current={path === page ? 'page' : undefined}>
              {title}
            </a>
          ))}
        </nav>
        <div class="extras">
          <a href="openapi.json">API</a>
          {hasKey && (
            <button class="plain" onClick={forgetKey}>
              Forget key
            </button>
          )}
        </div>
      </header>
      <main>
        <h1 class="unseen">{current?.title ?? 'Not found'}</h1>
        {current ? (
          <Answered answer={catalogue} of="the pipeline">
            {(value) => <current.Page params={params} catalogue={value} />}
          </Answered>
        ) : (
          <Empty title="There is no such page">
            <a href={linkTo('')}>Go to the overview</a>
          </Empty>
        )}
      </main>
    </>
  );
}
