/* global jest */
// Jest takes `testTimeout` for a whole run, not for one project.
jest.setTimeout(300_000);
