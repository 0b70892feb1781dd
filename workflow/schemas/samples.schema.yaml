$schema: https://json-schema.org/draft/2020-12/schema
description: The rows of a sample sheet, once its header is in standard spelling.
type: array
minItems: 3
items:
  type: object
  required: [sample, time]
  properties:
    sample: {description: "A unique name, of up to 200 characters.", type: string, minLength: 1, maxLength: 200}
    time: {description: "A number or a label, of up to 200 characters.", type: string, minLength: 1, maxLength: 200}
    file: {description: "The CEL file, relative to the sheet.", type: string}
    subject: {description: Who was measured; turns on repeated measures., type: string, minLength: 1}
    batch: {description: A known batch., type: string, minLength: 1}
    order: {description: The rank of the time., type: string, minLength: 1}
  additionalProperties:
    description: Other columns are kept, and can be used by select.
    type: string
