import { expect, it } from 'vitest';
import { Router } from '../../src/http/router.js';

const router = new Router<string>();
for (const template of [
  '/',
  '/users/{id}',
  '/users/me',
  '/files/{name}.{ext}',
  '/files/{id}',
  '/diff/{base}...{head}',
  '/jobs/{id}:cancel',
  '/a/{x}/c',
  '/a/b/d',
  '/café',
  '/v{major}.{minor}/x',
]) {
  router.add(template, template);
}

it.each([
  ['/', '/', []],
  ['/users/me/', '/users/me', []],
  ['/users/%6De', '/users/me', []],
  ['/users/a%2Fb', '/users/{id}', ['a%2Fb']],
  ['/files/a.tar.gz', '/files/{name}.{ext}', ['a.tar', 'gz']],
  ['/files/.profile', '/files/{id}', ['.profile']],
  ['/files/end.', '/files/{id}', ['end.']],
  ['/diff/v1.0...v2.0', '/diff/{base}...{head}', ['v1.0', 'v2.0']],
  ['/jobs/a:b:cancel', '/jobs/{id}:cancel', ['a:b']],
  ['/a/b/c', '/a/{x}/c', ['b']],
  ['/caf%C3%A9', '/café', []],
  ['/v1.2/x', '/v{major}.{minor}/x', ['1', '2']],
])('takes %s to %s', (path, template, values) => {
  expect(router.match(path)[0]).toEqual({ entries: [template], values });
});

it.each(['/users', '/users//', '/jobs/:cancel', '/diff/a..b', '/a/b', '//users/me'])(
  'has nothing at %s',
  (path) => {
    expect(router.match(path)).toEqual([]);
  },
);
