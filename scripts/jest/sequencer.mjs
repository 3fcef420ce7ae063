import sequencer from '@jest/test-sequencer';

const Sequencer = sequencer.default ?? sequencer;

/**
 * Starts the suites that use servers first. They are the long ones, but until Jest has timed them it goes by the size of
 * their files, and a run could end with one of them alone while a core stands idle.
 */
export default class ServersFirstSequencer extends Sequencer {
  sort(suites) {
    const usesServers = ({ context }) => Number(Boolean(context.config.globalSetup));
    return super.sort(suites).sort((a, b) => usesServers(b) - usesServers(a));
  }
}
