openapi: 3.1.0
info: { title: Events, version: '1' }
paths:
  /events:
    get:
      operationId: events.list
      parameters:
        - { name: cursor, in: query, schema: { type: string } }
        - { name: page_size, in: query, schema: { type: integer, default: 50 } }
        - { name: id__gte, in: query, schema: { type: integer } }
      responses:
        '200':
          description: A page.
          content:
            application/json:
              schema:
                type: object
                properties:
                  next: { type: [string, 'null'], format: uri }
                  results: { type: array, items: { $ref: '#/components/schemas/Event' } }
  /events/{id}:
    get:
      operationId: events.retrieve
      parameters: [{ name: id, in: path, required: true, schema: { type: integer } }]
      responses:
        '200':
          description: The event.
          content: { application/json: { schema: { $ref: '#/components/schemas/Event' } } }
components:
  schemas:
    Event:
      x-model: { table: event }
      type: object
      required: [id, message]
      properties:
        id: { type: integer, readOnly: true }
        message: { type: string }
