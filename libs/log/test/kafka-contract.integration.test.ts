import { createLogger } from '@windrow/runtime';
import { connectKafka } from '../src';
import { describeLogContract } from './contract';

const settings = { brokers: process.env.KAFKA_BROKERS.split(',') };

describeLogContract('Kafka', () => connectKafka(settings, createLogger('silent')));
