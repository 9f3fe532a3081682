const page = document.getElementById('swagger-ui');

SwaggerUIBundle({
  domNode: page,
  url: page.dataset.document,
  deepLinking: true,
  displayRequestDuration: true,
  oauth2RedirectUrl: new URL(page.dataset.redirect, location.href).href,
  // The validator's badge would send the document's address to another host.
  validatorUrl: null,
});
