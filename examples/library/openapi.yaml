# A whole API with no handlers and no settings:
#
#   specset serve examples/library/openapi.yaml
openapi: 3.1.0
info:
  title: Library
  version: 1.0.0
  description: Authors, their books, and the loans of those books.

paths:
  /authors:
    get:
      operationId: authors_list
      summary: List authors
      parameters:
        - $ref: '#/components/parameters/page'
        - $ref: '#/components/parameters/page_size'
        - $ref: '#/components/parameters/search'
        - { name: born__lt, in: query, schema: { type: string, format: date } }
      responses:
        200:
          description: A page of authors.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Page'
                properties:
                  results: { type: array, items: { $ref: '#/components/schemas/Author' } }
    post:
      operationId: authors_create
      summary: Add an author
      requestBody: { $ref: '#/components/requestBodies/Author' }
      responses:
        201: { $ref: '#/components/responses/Author' }
  /authors/{id}:
    parameters:
      - { name: id, in: path, required: true, schema: { type: integer } }
    get:
      operationId: authors_retrieve
      summary: Get an author
      responses:
        200: { $ref: '#/components/responses/Author' }
    put:
      operationId: authors_update
      summary: Replace an author
      requestBody: { $ref: '#/components/requestBodies/Author' }
      responses:
        200: { $ref: '#/components/responses/Author' }
    delete:
      operationId: authors_destroy
      summary: Delete an author who has no books
      responses:
        204: { description: Deleted. }
  /authors/{author_id}/books:
    parameters:
      - { name: author_id, in: path, required: true, schema: { type: integer } }
    get:
      operationId: author_books_list
      summary: List an author's books
      parameters:
        - $ref: '#/components/parameters/page'
        - $ref: '#/components/parameters/page_size'
      responses:
        200: { $ref: '#/components/responses/Books' }
    post:
      operationId: author_books_create
      summary: Add a book by this author
      requestBody: { $ref: '#/components/requestBodies/Book' }
      responses:
        201: { $ref: '#/components/responses/Book' }

  /books:
    get:
      operationId: books_list
      summary: List books
      parameters:
        - $ref: '#/components/parameters/page'
        - $ref: '#/components/parameters/page_size'
        - $ref: '#/components/parameters/search'
        - $ref: '#/components/parameters/expand'
        - { name: author, in: query, schema: { type: integer } }
        - { name: author__name__icontains, in: query, schema: { type: string } }
        - { name: genres, in: query, schema: { type: string } }
        - { name: year__gte, in: query, schema: { type: integer } }
        - { name: price__lte, in: query, schema: { type: string, format: decimal } }
        - name: ordering
          in: query
          explode: false
          schema:
            type: array
            items: { enum: [title, -title, year, -year, price, -price, author__name] }
      responses:
        200: { $ref: '#/components/responses/Books' }
    post:
      operationId: books_create
      summary: Add a book
      requestBody: { $ref: '#/components/requestBodies/Book' }
      responses:
        201: { $ref: '#/components/responses/Book' }
  /books/{id}:
    parameters:
      - { name: id, in: path, required: true, schema: { type: string } }
    get:
      operationId: books_retrieve
      summary: Get a book
      parameters:
        - $ref: '#/components/parameters/expand'
        - { name: If-None-Match, in: header, schema: { type: string } }
      responses:
        200: { $ref: '#/components/responses/Book' }
    patch:
      operationId: books_partial_update
      summary: Change a book
      parameters:
        - { name: If-Match, in: header, schema: { type: string } }
      requestBody: { $ref: '#/components/requestBodies/Book' }
      responses:
        200: { $ref: '#/components/responses/Book' }
    delete:
      operationId: books_destroy
      summary: Delete a book and its loans
      responses:
        204: { description: Deleted. }
  /books/{book_id}/genres/{slug}:
    parameters:
      - { name: book_id, in: path, required: true, schema: { type: string } }
      - { name: slug, in: path, required: true, schema: { type: string } }
    put:
      operationId: book_genres_add
      summary: Put a book in a genre
      responses:
        204: { description: The book is in the genre. }
    delete:
      operationId: book_genres_remove
      summary: Take a book out of a genre
      responses:
        204: { description: The book is not in the genre. }

  /genres:
    get:
      operationId: genres_list
      summary: List all genres
      responses:
        200: { $ref: '#/components/responses/Genres' }
    post:
      operationId: genres_bulk_create
      summary: Add genres, all or none
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: array, items: { $ref: '#/components/schemas/Genre' } }
      responses:
        201: { $ref: '#/components/responses/Genres' }

  /loans:
    get:
      operationId: loans_list
      summary: List loans, the newest first
      parameters:
        - { name: cursor, in: query, schema: { type: string } }
        - $ref: '#/components/parameters/page_size'
        - { name: book, in: query, schema: { type: string } }
        - { name: returned__isnull, in: query, schema: { type: boolean } }
      responses:
        200:
          description: Loans. The Link header leads to the other pages.
          content:
            application/json:
              schema: { type: array, items: { $ref: '#/components/schemas/Loan' } }
    post:
      operationId: loans_create
      summary: Lend a book
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: '#/components/schemas/Loan' }
      responses:
        201: { $ref: '#/components/responses/Loan' }
    delete:
      operationId: loans_bulk_destroy
      summary: Forget the loans that were returned before a day
      parameters:
        - { name: returned__lt, in: query, required: true, schema: { type: string, format: date } }
      responses:
        204: { description: Deleted. }
  /loans/{id}:
    parameters:
      - { name: id, in: path, required: true, schema: { type: string, format: uuid } }
    get:
      operationId: loans_retrieve
      summary: Get a loan
      responses:
        200: { $ref: '#/components/responses/Loan' }
    patch:
      operationId: loans_partial_update
      summary: Record that a book came back
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                returned: { type: [string, 'null'], format: date }
      responses:
        200: { $ref: '#/components/responses/Loan' }

components:
  schemas:
    Author:
      type: object
      x-model: { ordering: [name] }
      required: [name]
      properties:
        id: { type: integer, readOnly: true }
        url: { type: string, format: uri, readOnly: true, x-link: authors_retrieve }
        name: { type: string, minLength: 1, maxLength: 200 }
        born: { type: [string, 'null'], format: date }
        books: { type: string, format: uri, readOnly: true, x-link: author_books_list }
    Genre:
      type: object
      x-model: { ordering: [slug] }
      required: [slug, name]
      properties:
        slug: { type: string, pattern: '^[a-z-]+$', x-unique: true }
        name: { type: string, minLength: 1 }
    Book:
      type: object
      x-model: true
      required: [title, isbn, author]
      properties:
        id: { type: string, readOnly: true, x-hashid: true }
        url: { type: string, format: uri, readOnly: true, x-link: books_retrieve }
        title: { type: string, minLength: 1, maxLength: 300 }
        isbn: { type: string, pattern: '^\d{13}$', x-unique: true }
        year: { type: [integer, 'null'], x-index: true }
        price: { type: string, format: decimal, default: '0.00' }
        author:
          description: The author's id, or with `expand` the author.
          x-relation: { model: Author }
          oneOf: [{ type: integer }, { $ref: '#/components/schemas/Author' }]
        author_name: { type: string, readOnly: true, x-source: author.name }
        genres:
          type: array
          x-relation: { model: Genre, by: slug }
          items:
            oneOf: [{ type: string }, { $ref: '#/components/schemas/Genre' }]
    Loan:
      type: object
      x-model: { ordering: [-lent] }
      required: [book, borrower, due]
      properties:
        id: { type: string, format: uuid, readOnly: true }
        book: { type: string, x-relation: { model: Book, onDelete: cascade } }
        borrower: { type: string, minLength: 1 }
        lent: { type: string, format: date-time, readOnly: true, x-auto: created }
        due: { type: string, format: date }
        returned: { type: [string, 'null'], format: date }
    Page:
      type: object
      required: [count, next, previous, results]
      properties:
        count: { type: integer }
        next: { type: [string, 'null'], format: uri }
        previous: { type: [string, 'null'], format: uri }

  parameters:
    page: { name: page, in: query, schema: { type: integer, minimum: 1, default: 1 } }
    page_size:
      {
        name: page_size,
        in: query,
        schema: { type: integer, minimum: 1, maximum: 100, default: 20 },
      }
    search: { name: search, in: query, schema: { type: string } }
    expand:
      name: expand
      in: query
      explode: false
      schema: { type: array, items: { enum: [author, genres] } }

  requestBodies:
    Author:
      required: true
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Author' }
    Book:
      required: true
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Book' }

  responses:
    Author:
      description: An author.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Author' }
    Book:
      description: A book.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Book' }
    Books:
      description: A page of books.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/Page'
            properties:
              results: { type: array, items: { $ref: '#/components/schemas/Book' } }
    Genres:
      description: Genres.
      content:
        application/json:
          schema: { type: array, items: { $ref: '#/components/schemas/Genre' } }
    Loan:
      description: A loan.
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Loan' }
