import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { saveKey } from './api/key';
import logo from './logo.svg';

export function KeyForm({ refusal }: { refusal?: string }): VNode {
  const [key, setKey] = useState('');
  const submit = (event: Event): void => {
    event.preventDefault();
    saveKey(key.trim());
  };
  return (
    <main>
      <form class="card key-form" onSubmit={submit}>
        <img src={logo} alt="" width="32" height="32" />
        <h1>This service needs a key</h1>
        <p class="muted">
          Enter one of its <code>WINDROW_API_KEYS</code>. It is kept until you close this tab.
        </p>
        <label class="field">
          <span>Key</span>
          <input
            type="password"
            required
            pattern=" *[!-~]+ *"
            title="A key is printable ASCII, with no spaces"
            autocomplete="current-password"
            ref={focus}
            value={key}
            onInput={(event) => setKey(event.currentTarget.value)}
          />
        </label>
        {refusal && (
          <p class="bad" role="alert">
            {refusal}
          </p>
        )}
        <button class="primary">Open the dashboard</button>
      </form>
    </main>
  );
}

function focus(input: HTMLInputElement | null): void {
  input?.focus();
}
