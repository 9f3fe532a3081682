openapi: 3.1.0
info:
  title: Conduit
  version: 1.0.0
  description: A blogging site with articles, comments, favorites and follows. It is the RealWorld API.
servers:
  - url: /api
security: [{ Token: [] }]
tags:
  - { name: users, description: The caller's own account. }
  - { name: profiles, description: What everyone may know of a user. }
  - { name: articles, description: 'Articles, their tags and who likes them.' }
  - { name: comments, description: What readers say below an article. }

paths:
  /users:
    post:
      operationId: users.create
      summary: Sign up
      tags: [users]
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [user]
              properties:
                user:
                  type: object
                  required: [username, email, password]
                  properties:
                    username: { $ref: '#/components/schemas/Username' }
                    email: { $ref: '#/components/schemas/Email' }
                    password: { $ref: '#/components/schemas/Password' }
      responses:
        '201': { $ref: '#/components/responses/User' }
        '422': { $ref: '#/components/responses/Invalid' }

  /users/login:
    post:
      operationId: users.login
      summary: Sign in
      tags: [users]
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [user]
              properties:
                user:
                  type: object
                  required: [email, password]
                  properties:
                    email: { $ref: '#/components/schemas/Email' }
                    password: { $ref: '#/components/schemas/Password' }
      responses:
        '200': { $ref: '#/components/responses/User' }
        '401': { $ref: '#/components/responses/SignedOut' }
        '422': { $ref: '#/components/responses/Invalid' }

  /user:
    get:
      operationId: users.retrieve
      summary: Show your account
      tags: [users]
      responses:
        '200': { $ref: '#/components/responses/User' }
        '401': { $ref: '#/components/responses/SignedOut' }
    put:
      operationId: users.partialUpdate
      summary: Change your account
      description: Only what is sent changes. A new password ends every token but this request's.
      tags: [users]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [user]
              properties:
                user:
                  type: object
                  properties:
                    username: { $ref: '#/components/schemas/Username' }
                    email: { $ref: '#/components/schemas/Email' }
                    password: { $ref: '#/components/schemas/Password', minLength: 8 }
                    bio: { type: [string, 'null'], maxLength: 10000 }
                    image: { type: [string, 'null'], maxLength: 2000 }
      responses:
        '200': { $ref: '#/components/responses/User' }
        '401': { $ref: '#/components/responses/SignedOut' }
        '422': { $ref: '#/components/responses/Invalid' }

  /profiles/{username}:
    parameters: [$ref: '#/components/parameters/username']
    get:
      operationId: profiles.retrieve
      summary: Show a profile
      tags: [profiles]
      security: [{}, { Token: [] }]
      responses:
        '200': { $ref: '#/components/responses/Profile' }
        '401': { $ref: '#/components/responses/SignedOut' }
        '404': { $ref: '#/components/responses/Missing' }

  /profiles/{username}/follow:
    parameters: [$ref: '#/components/parameters/username']
    post:
      operationId: profiles.follow
      summary: Put an author in your feed
      tags: [profiles]
      responses:
        '200': { $ref: '#/components/responses/Profile' }
        '401': { $ref: '#/components/responses/SignedOut' }
        '404': { $ref: '#/components/responses/Missing' }
    delete:
      operationId: profiles.unfollow
      summary: Take an author out of your feed
      tags: [profiles]
      responses:
        '200': { $ref: '#/components/responses/Profile' }
        '401': { $ref: '#/components/responses/SignedOut' }
        '404': { $ref: '#/components/responses/Missing' }

  /articles:
    get:
      operationId: articles.list
      summary: List articles, the newest first
      tags: [articles]
      security: [{}, { Token: [] }]
      parameters:
        - { name: tag, in: query, description: A tag that they have., schema: { type: string } }
        - { name: author, in: query, description: Who wrote them., schema: { type: string } }
        - { name: favorited, in: query, description: Who likes them., schema: { type: string } }
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/offset'
      responses:
        '200': { $ref: '#/components/responses/Articles' }
        '401': { $ref: '#/components/responses/SignedOut' }
        '422': { $ref: '#/components/responses/Invalid' }
    post:
      operationId: articles.create
      summary: Publish an article
      tags: [articles]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [article]
              properties:
                article:
                  $ref: '#/components/schemas/ArticleText'
                  required: [title, description, body]
      responses:
        '201': { $ref: '#/components/responses/Article' }
        '401': { $ref: '#/components/responses/SignedOut' }
        '422': { $ref: '#/components/responses/Invalid' }

  /articles/feed:
    get:
      operationId: articles.feed
      summary: List the articles of the authors you follow
      tags: [articles]
      parameters:
        - $ref: '#/components/parameters/limit'
        - $ref: '#/components/parameters/offset'
      responses:
        '200': { $ref: '#/components/responses/Articles' }
        '401': { $ref: '#/components/responses/SignedOut' }
        '422': { $ref: '#/components/responses/Invalid' }

  /articles/{slug}:
    parameters: [$ref: '#/components/parameters/slug']
    get:
      operationId: articles.retrieve
      summary: Read an article
      tags: [articles]
      security: [{}, { Token: [] }]
      responses:
        '200': { $ref: '#/components/responses/Article' }
        '401': { $ref: '#/components/responses/SignedOut' }
        '404': { $ref: '#/components/responses/Missing' }
    put:
      operationId: articles.partialUpdate
      summary: Edit your article
      description: Only what is sent changes. A new title gives the article a new slug.
      tags: [articles]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [article]
              properties:
                article: { $ref: '#/components/schemas/ArticleText' }
      responses:
        '200': { $ref: '#/components/responses/Article' }
        '401': { $ref: '#/components/responses/SignedOut' }
        '403': { $ref: '#/components/responses/NotYours' }
        '404': { $ref: '#/components/responses/Missing' }
        '422': { $ref: '#/components/responses/Invalid' }
    delete:
      operationId: articles.destroy
      summary: Delete your article, with its comments
      tags: [articles]
      responses:
        '204': { description: The article is gone. }
        '401': { $ref: '#/components/responses/SignedOut' }
        '403': { $ref: '#/components/responses/NotYours' }
        '404': { $ref: '#/components/responses/Missing' }

  /articles/{slug}/favorite:
    parameters: [$ref: '#/components/parameters/slug']
    post:
      operationId: articles.favorite
      summary: Add an article to your favorites
      tags: [articles]
      responses:
        '200': { $ref: '#/components/responses/Article' }
        '401': { $ref: '#/components/responses/SignedOut' }
        '404': { $ref: '#/components/responses/Missing' }
    delete:
      operationId: articles.unfavorite
      summary: Take an article out of your favorites
      tags: [articles]
      responses:
        '200': { $ref: '#/components/responses/Article' }
        '401': { $ref: '#/components/responses/SignedOut' }
        '404': { $ref: '#/components/responses/Missing' }

  /articles/{slug}/comments:
    parameters: [$ref: '#/components/parameters/slug']
    get:
      operationId: comments.list
      summary: List an article's comments, the oldest first
      tags: [comments]
      security: [{}, { Token: [] }]
      responses:
        '200':
          description: All of the article's comments.
          content:
            application/json:
              schema:
                type: object
                required: [comments]
                properties:
                  comments: { type: array, items: { $ref: '#/components/schemas/Comment' } }
        '401': { $ref: '#/components/responses/SignedOut' }
        '404': { $ref: '#/components/responses/Missing' }
    post:
      operationId: comments.create
      summary: Comment on an article
      tags: [comments]
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/OneComment' }
      responses:
        '200':
          description: The new comment.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/OneComment' }
        '401': { $ref: '#/components/responses/SignedOut' }
        '404': { $ref: '#/components/responses/Missing' }
        '422': { $ref: '#/components/responses/Invalid' }

  /articles/{slug}/comments/{id}:
    parameters:
      - $ref: '#/components/parameters/slug'
      - { name: id, in: path, required: true, schema: { type: integer } }
    delete:
      operationId: comments.destroy
      summary: Delete your comment
      tags: [comments]
      responses:
        '204': { description: The comment is gone. }
        '401': { $ref: '#/components/responses/SignedOut' }
        '403': { $ref: '#/components/responses/NotYours' }
        '404': { $ref: '#/components/responses/Missing' }
        '422': { $ref: '#/components/responses/Invalid' }

  /tags:
    get:
      operationId: tags.list
      summary: List the tags that are in use
      tags: [articles]
      security: []
      responses:
        '200':
          description: Their names, in order.
          content:
            application/json:
              schema:
                type: object
                required: [tags]
                properties:
                  tags: { type: array, items: { type: string } }

components:
  securitySchemes:
    Token:
      type: apiKey
      in: header
      name: Authorization
      description: The word `Token`, a space, and the token from signing up or in.

  parameters:
    username: { name: username, in: path, required: true, schema: { type: string } }
    slug: { name: slug, in: path, required: true, schema: { type: string } }
    limit:
      { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 1000, default: 20 } }
    offset: { name: offset, in: query, schema: { type: integer, minimum: 0 } }

  schemas:
    Username: { type: string, minLength: 1, maxLength: 100 }
    Email: { type: string, format: email, minLength: 1, maxLength: 254 }
    Password: { type: string, format: password, minLength: 1, maxLength: 1000 }

    # A property that is both readOnly and writeOnly is private: only handlers know of it.
    User:
      x-model: true
      type: object
      required: [username, email, password, bio, image, token]
      properties:
        username: { $ref: '#/components/schemas/Username', x-unique: true }
        email: { $ref: '#/components/schemas/Email', x-unique: true }
        password: { $ref: '#/components/schemas/Password', writeOnly: true }
        bio: { type: string, default: '' }
        image: { type: string, default: '' }
        token: { type: string, x-computed: true }
        followers:
          type: array
          items: { type: integer }
          readOnly: true
          writeOnly: true
          x-relation: { model: User, inverse: follows }

    Profile:
      type: object
      required: [username, bio, image, following]
      properties:
        username: { type: string }
        bio: { type: string }
        image: { type: string }
        following: { type: boolean, x-computed: true, description: Whether the caller does. }

    Author:
      $ref: '#/components/schemas/Profile'
      readOnly: true
      x-auto: user
      x-relation: { model: User, onDelete: cascade }

    Tag:
      x-model: { ordering: name }
      type: object
      required: [name]
      properties:
        name: { type: string, minLength: 1, maxLength: 100, x-unique: true }

    ArticleText:
      type: object
      properties:
        title: { type: string, minLength: 1, maxLength: 500 }
        description: { type: string, minLength: 1, maxLength: 2000 }
        body: { type: string, minLength: 1 }
        tagList:
          { type: array, maxItems: 100, items: { type: string, minLength: 1, maxLength: 100 } }

    ArticleSummary:
      type: object
      required:
        [slug, title, description, tagList, createdAt, updatedAt, favorited, favoritesCount, author]
      properties:
        slug: { type: string, x-unique: true }
        title: { type: string }
        description: { type: string }
        tagList:
          type: array
          items: { type: string }
          x-relation: { model: Tag, by: name, create: true, inverse: articles }
        createdAt: { type: string, format: date-time, readOnly: true, x-auto: created }
        updatedAt: { type: string, format: date-time, readOnly: true, x-auto: updated }
        favorited: { type: boolean, x-computed: true, description: Whether the caller likes it. }
        favoritesCount: { type: integer, x-computed: true }
        author: { $ref: '#/components/schemas/Author' }

    Article:
      x-model: { ordering: -createdAt }
      allOf: [$ref: '#/components/schemas/ArticleSummary']
      required: [body]
      properties:
        body: { type: string }
        fans:
          type: array
          items: { type: integer }
          readOnly: true
          writeOnly: true
          x-relation: { model: User, inverse: favorites }

    Comment:
      x-model: true
      type: object
      required: [id, body, createdAt, updatedAt, author]
      properties:
        id: { type: integer, readOnly: true }
        body: { type: string, minLength: 1 }
        createdAt: { type: string, format: date-time, readOnly: true, x-auto: created }
        updatedAt: { type: string, format: date-time, readOnly: true, x-auto: updated }
        author: { $ref: '#/components/schemas/Author' }
        article:
          type: integer
          readOnly: true
          writeOnly: true
          x-relation: { model: Article, inverse: comments, onDelete: cascade }

    OneComment:
      type: object
      required: [comment]
      properties:
        comment: { $ref: '#/components/schemas/Comment' }

    Errors:
      type: object
      required: [errors]
      properties:
        errors:
          type: object
          description: What is wrong, by the name of the thing. `body` has all of it.
          required: [body]
          additionalProperties: { type: array, items: { type: string } }

  responses:
    User:
      description: The account, with a token for it.
      content:
        application/json:
          schema:
            type: object
            required: [user]
            properties:
              user: { $ref: '#/components/schemas/User' }
    Profile:
      description: The profile, as the caller sees it.
      content:
        application/json:
          schema:
            type: object
            required: [profile]
            properties:
              profile: { $ref: '#/components/schemas/Profile' }
    Article:
      description: The whole article.
      content:
        application/json:
          schema:
            type: object
            required: [article]
            properties:
              article: { $ref: '#/components/schemas/Article' }
    Articles:
      description: One page of articles without their bodies, and how many there are on all pages.
      content:
        application/json:
          schema:
            type: object
            required: [articles, articlesCount]
            properties:
              articles: { type: array, items: { $ref: '#/components/schemas/ArticleSummary' } }
              articlesCount: { type: integer }
    SignedOut:
      description: The credentials are missing or wrong.
      content: { application/json: { schema: { $ref: '#/components/schemas/Errors' } } }
    NotYours:
      description: Only its author may do that.
      content: { application/json: { schema: { $ref: '#/components/schemas/Errors' } } }
    Missing:
      description: The path names something that does not exist.
      content: { application/json: { schema: { $ref: '#/components/schemas/Errors' } } }
    Invalid:
      description: The request breaks a rule.
      content: { application/json: { schema: { $ref: '#/components/schemas/Errors' } } }
