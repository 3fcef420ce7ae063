import { AggregateTask } from './aggregate/aggregate-task';
import { withInputEnds } from './input-ends';
import { RouteTask } from './route/route-task';
import { SinkTask } from './sink/sink-task';
import type { Task, TaskContext, TaskId } from './task';

/** Takes a task over from whoever had it: fences them, then reads where they got to. */
export function openTask(id: TaskId, context: TaskContext): Promise<Task> {
  switch (id.stage) {
    case 'route': {
      const { deployment, clock, signal } = context;
      const log = withInputEnds(context.log, deployment.plan, (durationMs) => clock.sleep(durationMs, signal));
      return RouteTask.open({ topic: id.topic, partition: id.partition }, { ...context, log });
    }
    case 'aggregate':
      return AggregateTask.open(id.partition, context);
    case 'sink':
      return SinkTask.open(id.partition, context);
  }
}
