import { systemClock } from '@windrow/runtime';
import { MemoryCluster } from '../src';
import { describeLogContract } from './contract';

const cluster = new MemoryCluster(systemClock);

describeLogContract('The in-memory log', () => cluster.connect());
