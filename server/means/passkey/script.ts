import { pageScript } from '../../login/page-scripts.js';

/**
 * Makes or uses a passkey, as the button's options say, and posts the answer in a form of its own, which takes along
 * nothing that was typed. It converts by itself, because older browsers lack WebAuthn's JSON methods.
 */
export const PASSKEY_SCRIPT = pageScript(String.raw`const button = document.getElementById('passkey');
const status = document.getElementById('passkey-status');
const decode = (text) => Uint8Array.from(atob(text.replace(/-/g, '+').replace(/_/g, '/')), (c) => c.charCodeAt(0));
const encode = (bytes) => btoa(String.fromCharCode(...new Uint8Array(bytes))).replace(/\+/g, '-').replace(/\//g, '_').replace(/=/g, '');
async function ask() {
  const publicKey = JSON.parse(button.dataset.options);
  publicKey.challenge = decode(publicKey.challenge);
  if (publicKey.user) publicKey.user.id = decode(publicKey.user.id);
  const credential = await navigator.credentials[publicKey.user ? 'create' : 'get']({ publicKey });
  const response = {};
  for (const name of ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature', 'userHandle']) {
    if (credential.response[name]) response[name] = encode(credential.response[name]);
  }
  return { id: credential.id, response, clientExtensionResults: credential.getClientExtensionResults() };
}
function send(credential) {
  const form = document.createElement('form');
  form.method = 'post';
  form.action = button.form.getAttribute('action');
  const hidden = [...button.form.querySelectorAll('[type=hidden]')].map(({ name, value }) => [name, value]);
  for (const [name, value] of [['action', 'passkey'], ['credential', JSON.stringify(credential)], ...hidden]) {
    form.append(Object.assign(document.createElement('input'), { type: 'hidden', name, value }));
  }
  document.body.appendChild(form).submit();
}
let isBusy = false;
button.addEventListener('click', async () => {
  if (isBusy) return;
  isBusy = true;
  status.textContent = '';
  try {
    send(await ask());
    setTimeout(() => { isBusy = false; }, 5000);
  } catch {
    status.textContent = window.PublicKeyCredential ? status.dataset.interrupted : status.dataset.unsupported;
    isBusy = false;
  }
});`);
