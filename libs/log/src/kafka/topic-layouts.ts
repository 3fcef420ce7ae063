import type { Brokers } from './brokers';
import { check, CODE } from './error-codes';
import { TransientError } from './retry';
import { layoutOf, newestOf, type TopicLayout } from './topic-layout';

/** A stale leader gives no error, only silence. So a topic that is in use is surveyed this often. */
const SURVEY_EVERY_MS = 3000;

interface Entry {
  readonly layout: TopicLayout;
  surveyedAtMs: number;
  /** A request has failed on this route, so the next one waits for a survey. */
  isDoubted: boolean;
}

/**
 * What this client knows of each topic that it uses. A majority of brokers may overrule that; fewer can only bring
 * news of later leaders. Each method makes a single attempt, and resolves with undefined if there is no such topic.
 */
export class TopicLayouts {
  private readonly entries = new Map<string, Entry>();
  private readonly surveys = new Map<string, Promise<TopicLayout | undefined>>();

  constructor(private readonly brokers: Brokers) {}

  /** Asks nobody, unless the topic is new to this client or a route has failed. */
  async known(topic: string): Promise<TopicLayout | undefined> {
    const entry = this.entries.get(topic);
    if (entry === undefined || entry.isDoubted) return this.sharedSurvey(topic);
    if (performance.now() - entry.surveyedAtMs > SURVEY_EVERY_MS) {
      entry.surveyedAtMs = performance.now();
      // In the background. If the cluster is in trouble, the caller's own request will say so.
      this.sharedSurvey(topic).catch(() => undefined);
    }
    return entry.layout;
  }

  /** Asks one broker, and others only if it tells of another topic than the one that is known. */
  async quick(topic: string): Promise<TopicLayout | undefined> {
    if (this.brokers.count <= 1 || !this.entries.has(topic)) return this.survey(topic, 'quick');
    const metadata = await this.brokers.askGuide(topic);
    const entry = this.entries.get(topic);
    const layout = entry && metadata.errorCode === CODE.none && newestOf([entry.layout, layoutOf(metadata)]);
    if (!layout) return this.survey(topic, 'quick');
    this.entries.set(topic, { ...entry, layout });
    return layout;
  }

  confirmed(topic: string): Promise<TopicLayout | undefined> {
    return this.survey(topic, 'confirmed');
  }

  doubt(topic: string): void {
    const entry = this.entries.get(topic);
    if (entry) entry.isDoubted = true;
  }

  /** When a broker fails, all of its partitions' readers ask at once. */
  private sharedSurvey(topic: string): Promise<TopicLayout | undefined> {
    const survey = this.surveys.get(topic) ?? this.survey(topic, 'quick').finally(() => this.surveys.delete(topic));
    this.surveys.set(topic, survey);
    return survey;
  }

  /** It asks for one topic only: another topic's trouble is none of this caller's. */
  private async survey(topic: string, certainty: 'quick' | 'confirmed'): Promise<TopicLayout | undefined> {
    const { answers, hasMajority } = await this.brokers.survey(topic);
    const layouts = answers.filter(({ errorCode }) => errorCode === CODE.none).map(layoutOf);
    if (layouts.length === 0) {
      for (const { errorCode } of answers) if (errorCode !== CODE.unknownTopicOrPartition) check(errorCode, topic);
    }
    if (!hasMajority && (certainty === 'confirmed' || layouts.length === 0)) {
      throw new TransientError(
        `Too few of Kafka's brokers answer to be sure of ${topic}. Check that they can be reached.`,
      );
    }
    if (layouts.length === 0) {
      this.entries.delete(topic);
      return undefined;
    }
    const known = hasMajority ? undefined : this.entries.get(topic)?.layout;
    const layout = newestOf(known ? [known, ...layouts] : layouts);
    if (layout === undefined) throw new TransientError(`Kafka's brokers disagree on which topic is named ${topic}.`);
    this.entries.set(topic, { layout, surveyedAtMs: performance.now(), isDoubted: false });
    return layout;
  }
}
