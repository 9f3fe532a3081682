openapi: 3.1.0
info:
  title: Pastebin
  version: '1.0'
  description: |
    Share pieces of code. Anyone can read; sign up at `/users` to paste your own.

# Signing in is optional unless an operation says otherwise.
security: [{ bearer: [] }, { basic: [] }, {}]

paths:
  /snippets:
    get:
      operationId: snippets.list
      tags: [snippets]
      summary: List snippets
      description: Every snippet, **oldest first**. Filters combine with *and*.
      parameters:
        - $ref: '#/components/parameters/page'
        - $ref: '#/components/parameters/page_size'
        - { name: language, in: query, schema: { $ref: '#/components/schemas/Language' } }
        - { name: linenos, in: query, schema: { type: boolean } }
        - { name: owner, in: query, description: A username., schema: { type: string } }
        - { name: created__gte, in: query, schema: { type: string, format: date-time } }
        - name: search
          in: query
          description: Words that must each occur in the title or the code.
          schema: { type: string }
        - name: ordering
          in: query
          explode: false
          schema:
            type: array
            items: { type: string, enum: [title, -title, created, -created] }
      responses:
        '200': { $ref: '#/components/responses/SnippetPage' }
    post:
      operationId: snippets.create
      tags: [snippets]
      summary: Paste a snippet
      security: &signedIn [{ bearer: [] }, { basic: [] }]
      parameters: [$ref: '#/components/parameters/Idempotency-Key']
      requestBody: { $ref: '#/components/requestBodies/Snippet' }
      responses:
        '201': { $ref: '#/components/responses/Snippet' }
    delete:
      operationId: snippets.bulkDestroy
      tags: [snippets]
      summary: Delete all your snippets in one language
      security: *signedIn
      parameters:
        - name: language
          in: query
          required: true
          schema: { $ref: '#/components/schemas/Language' }
      responses:
        '204': { description: None is left. }

  /snippets/favorites:
    get:
      operationId: snippets.favorites
      tags: [snippets]
      summary: List your favorites
      security: *signedIn
      parameters:
        - $ref: '#/components/parameters/page'
        - $ref: '#/components/parameters/page_size'
      responses:
        '200': { $ref: '#/components/responses/SnippetPage' }

  /snippets/schema:
    get:
      operationId: snippets.schema
      tags: [snippets]
      summary: Describe what you can do with snippets
      responses:
        '200':
          description: The actions, their fields and their JSON Schemas.
          content: { application/json: { schema: { type: object } } }

  /snippets/{id}:
    parameters: [$ref: '#/components/parameters/id']
    get:
      operationId: snippets.retrieve
      tags: [snippets]
      summary: Read a snippet
      responses:
        '200': { $ref: '#/components/responses/Snippet' }
    put:
      operationId: snippets.update
      tags: [snippets]
      summary: Replace your snippet
      security: *signedIn
      requestBody: { $ref: '#/components/requestBodies/Snippet' }
      responses:
        '200': { $ref: '#/components/responses/Snippet' }
    patch:
      operationId: snippets.partialUpdate
      tags: [snippets]
      summary: Change your snippet
      security: *signedIn
      requestBody: { $ref: '#/components/requestBodies/Snippet' }
      responses:
        '200': { $ref: '#/components/responses/Snippet' }
    delete:
      operationId: snippets.destroy
      tags: [snippets]
      summary: Delete your snippet
      security: *signedIn
      responses:
        '204': { description: It is gone. }

  /snippets/{id}/highlight:
    parameters: [$ref: '#/components/parameters/id']
    get:
      operationId: snippets.highlight
      tags: [snippets]
      summary: Show a snippet in colour
      responses:
        '200':
          description: A page.
          content: { text/html: { schema: { type: string } } }

  /snippets/{id}/favorite:
    parameters: [$ref: '#/components/parameters/id']
    post:
      operationId: snippets.favorite
      tags: [snippets]
      summary: Add a snippet to your favorites
      security: *signedIn
      responses:
        '204': { description: It is a favorite. }
    delete:
      operationId: snippets.unfavorite
      tags: [snippets]
      summary: Take a snippet out of your favorites
      security: *signedIn
      responses:
        '204': { description: It is no favorite. }

  /users:
    get:
      operationId: users.list
      tags: [users]
      summary: List users
      parameters:
        - $ref: '#/components/parameters/page'
        - $ref: '#/components/parameters/page_size'
      responses:
        '200':
          description: A page of users.
          content:
            application/json:
              schema:
                allOf: [$ref: '#/components/schemas/Page']
                required: [results]
                properties:
                  results: { type: array, items: { $ref: '#/components/schemas/User' } }
    post:
      operationId: users.create
      tags: [users]
      summary: Sign up
      requestBody:
        required: true
        content:
          application/json: &user { schema: { $ref: '#/components/schemas/User' } }
          application/x-www-form-urlencoded: *user
          multipart/form-data: *user
      responses:
        '201': { $ref: '#/components/responses/User' }

  /users/{username}:
    parameters: [$ref: '#/components/parameters/username']
    get:
      operationId: users.retrieve
      tags: [users]
      summary: Read a user
      responses:
        '200': { $ref: '#/components/responses/User' }

  /users/{username}/snippets:
    parameters: [$ref: '#/components/parameters/username']
    get:
      operationId: users.snippets.list
      tags: [users]
      summary: List a user's snippets
      parameters:
        - $ref: '#/components/parameters/page'
        - $ref: '#/components/parameters/page_size'
      responses:
        '200': { $ref: '#/components/responses/SnippetPage' }

  /auth/token:
    post:
      operationId: auth.token
      tags: [users]
      summary: Get a token
      description: 'Send it as `Authorization: Bearer <token>`. Earlier tokens stay valid.'
      requestBody:
        required: true
        content:
          application/json: &credentials
            schema:
              type: object
              required: [username, password]
              properties:
                username: { type: string }
                password: { type: string, format: password }
          application/x-www-form-urlencoded: *credentials
          multipart/form-data: *credentials
      responses:
        '200':
          description: A new token.
          content:
            application/json:
              schema:
                type: object
                required: [token]
                properties:
                  token: { type: string }

components:
  schemas:
    Snippet:
      x-model: true
      type: object
      required: [url, id, code, owner, created, highlight]
      properties:
        url: { type: string, format: uri, readOnly: true, x-link: snippets.retrieve }
        id: { type: string, readOnly: true, x-hashid: true }
        title: { type: string, maxLength: 100, default: '', description: Not only digits. }
        code: { type: string, minLength: 1, examples: ['print("hello")'] }
        linenos: { type: boolean, default: false, title: Line numbers }
        language: { $ref: '#/components/schemas/Language', default: python }
        style: { type: string, enum: [friendly, monokai], default: friendly }
        expires: { type: [string, 'null'], format: date-time, default: null }
        owner:
          type: string
          readOnly: true
          x-auto: user
          x-relation: { model: User, by: username, onDelete: cascade }
        created: { type: string, format: date-time, readOnly: true, x-auto: created }
        highlight: { type: string, format: uri, readOnly: true, x-link: snippets.highlight }
        # Both readOnly and writeOnly: stored, but no client sees or sets it.
        fans: { type: array, readOnly: true, writeOnly: true, x-relation: { model: User } }

    User:
      x-model: true
      type: object
      required: [url, username, password, snippets]
      properties:
        url: { type: string, format: uri, readOnly: true, x-link: users.retrieve }
        username:
          type: string
          maxLength: 30
          pattern: '^[a-z0-9_-]+$'
          examples: [ada]
          x-unique: true
        password: { type: string, format: password, minLength: 8, writeOnly: true }
        snippets:
          type: array
          readOnly: true
          items: { type: string, format: uri }
          x-relation: { model: Snippet, inverse: owner, by: url }

    Language: { type: string, enum: [python, javascript, typescript, sql, text] }

    Page:
      type: object
      required: [count, next, previous]
      properties:
        count: { type: integer }
        next: { type: [string, 'null'], format: uri }
        previous: { type: [string, 'null'], format: uri }

  parameters:
    id: { name: id, in: path, required: true, schema: { type: string } }
    username: { name: username, in: path, required: true, schema: { type: string } }
    page: { name: page, in: query, schema: { type: integer, minimum: 1, default: 1 } }
    page_size:
      name: page_size
      in: query
      schema: { type: integer, minimum: 1, maximum: 100, default: 10 }
    Idempotency-Key:
      name: Idempotency-Key
      in: header
      description: A retry with the same key gets the first answer, and pastes nothing.
      schema: { type: string, maxLength: 255 }

  requestBodies:
    Snippet:
      required: true
      content:
        application/json: &snippet { schema: { $ref: '#/components/schemas/Snippet' } }
        application/x-www-form-urlencoded: *snippet
        multipart/form-data: *snippet

  responses:
    Snippet:
      description: The snippet.
      content: { application/json: *snippet }
    SnippetPage:
      description: A page of snippets.
      content:
        application/json:
          schema:
            allOf: [$ref: '#/components/schemas/Page']
            required: [results]
            properties:
              results: { type: array, items: { $ref: '#/components/schemas/Snippet' } }
    User:
      description: The user.
      content: { application/json: *user }

  securitySchemes:
    bearer: { type: http, scheme: bearer, description: A token from `POST /auth/token`. }
    basic: { type: http, scheme: basic }
