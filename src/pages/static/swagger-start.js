const page = document.getElementById('swagger-ui');

const isBinary = (schema) => schema?.get?.('format') === 'binary';

/**
 * An empty field removes a stored file, and an example such as `string` is no file. So a form sends
 * neither until the user asks for it.
 */
const leaveFilesAlone = () => ({
  wrapComponents: {
    ParameterIncludeEmpty:
      (Original, { React }) =>
      (props) =>
        React.createElement(Original, { ...props, isIncludedOptions: {} }),
    JsonSchemaForm:
      (Original, { React }) =>
      (props) => {
        const takesFiles = isBinary(props.schema) || isBinary(props.schema?.get?.('items'));
        const blank = takesFiles && props.dispatchInitialValue && { dispatchInitialValue: false };
        return React.createElement(Original, { ...props, ...blank });
      },
  },
});

const ui = SwaggerUIBundle({
  domNode: page,
  url: page.dataset.document,
  deepLinking: true,
  displayRequestDuration: true,
  oauth2RedirectUrl: new URL(page.dataset.redirect, location.href).href,
  plugins: [leaveFilesAlone],
  // The validator's badge would send the document's address to another host.
  validatorUrl: null,
});

ui.initOAuth(JSON.parse(page.dataset.oauth));
