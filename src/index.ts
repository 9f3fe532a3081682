export { createApp } from './app.js';
export type { Mount, Options } from './app/options.js';
export { specset, specset as default } from './app/plugin.js';
export { SetupError, type Diagnostic } from './document/diagnostics.js';
export type { Register, Row, User } from './document/register.js';
export type { Context } from './policies/context.js';

export { ViewSet } from './core/viewset.js';
export { ModelViewSet, ReadOnlyModelViewSet } from './models/model-viewset.js';
export type { Computed, FieldPermissions } from './models/mapping/viewset-settings.js';
export type { Filter, Page, Pagination } from './models/lists/public-types.js';
export type { FieldValidators, Rule } from './core/validators.js';
export { AuthViewSet } from './binding/auth-viewset.js';
export type { Database, Query, StoredFile, Values, Where } from './store/database.js';

export { redirect, respond, type ApiResponse, type Result } from './http/respond.js';
export {
  ApiError,
  AuthenticationError,
  NotFoundError,
  PermissionError,
  ValidationError,
  type Fault,
} from './http/errors.js';
export type { Problem } from './http/problem.js';
export type { ErrorHandler } from './core/request-options.js';

export { html, type Html } from './http/html.js';
export type { TemplateInput } from './core/template-types.js';
export type { Parser, Renderer } from './http/formats.js';
export type { Negotiator } from './http/negotiation.js';
export type { Format } from './schema/compiler-types.js';

export { versionBy, type Versioning } from './policies/versioning.js';
export { jwtAuth } from './policies/authentication/jwt.js';
export { tokenAuth } from './policies/authentication/built-in.js';
export type { Authenticator } from './policies/authentication/authenticator.js';
export {
  allowAny,
  hasModelRights,
  hasScopes,
  isAdmin,
  isAuthenticated,
  isAuthenticatedOrReadOnly,
} from './policies/permissions/standard.js';
export { isOwner, isOwnerOrReadOnly } from './policies/permissions/owner.js';
export { and, not, or } from './policies/permissions/combine.js';
export type { Permission } from './policies/permissions/permission.js';
export { throttle, type Throttle } from './policies/throttling/throttle.js';
