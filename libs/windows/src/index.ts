export * from './window-spec';
