// Makes the `cors` option hold beside the app's hooks, which may refuse or answer a request.
import type { FastifyInstance } from 'fastify';
import type { Dispatcher } from '../../routing/dispatcher.js';

/**
 * Call it before the app adds hooks: a browser sends no credentials with a preflight, so they would
 * refuse it. Give the API's scope to the function that it returns.
 */
export function addCorsHooks(
  fastify: FastifyInstance,
  dispatcher: Dispatcher,
): (scope: FastifyInstance) => void {
  const isOurs = Symbol('specset.cors');
  fastify.addHook('onRequest', (request, reply, done) => {
    if (!(isOurs in request && dispatcher.answerPreflight(request, reply))) done();
  });
  return (scope) => {
    scope.decorateRequest(isOurs, true);
    scope.addHook('onSend', (request, reply, _payload, done) => {
      dispatcher.shareAnswerOfHook(request, reply);
      done();
    });
  };
}
