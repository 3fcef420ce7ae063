import { AggregateTask } from './aggregate/aggregate-task';
import { RouteTask } from './route/route-task';
import { SinkTask } from './sink/sink-task';
import type { Task, TaskContext, TaskId } from './task';

/** Takes a task over from whoever had it: fences them, then reads where they got to. */
export function openTask(id: TaskId, context: TaskContext): Promise<Task> {
  switch (id.stage) {
    case 'route':
      return RouteTask.open({ topic: id.topic, partition: id.partition }, context);
    case 'aggregate':
      return AggregateTask.open(id.partition, context);
    case 'sink':
      return SinkTask.open(id.partition, context);
  }
}
