import { z } from "zod";
import { errorStatusModel } from "../definition/api-model.ts";
import { headerListModel, headerValueModel } from "../definition/middleware-model.ts";
import { expressionModel, statusModel } from "../definition/rest-model.ts";
import { templateFault } from "../template/syntax/parser.ts";

const messageModel = z.object({ message: z.string().optional(), code: statusModel.optional() }).optional();

const templateModel = z.string().superRefine((source, context) => {
  const message = templateFault(source);
  if (message) context.addIssue({ code: "custom", message });
});

const overrideModel = z.object({
  match: z
    .object({
      flag: z.string().optional(),
      message_pattern: expressionModel.optional(),
      body_field: z.string().optional(),
      body_value: z.string().optional(),
    })
    .refine(
      ({ body_field, body_value }) => !body_field === !body_value,
      "Set body_field and body_value together",
    )
    .optional(),
  response: z.object({
    status_code: statusModel.optional(),
    body: templateModel.optional(),
    message: z.string().optional(),
    template: z.string().optional(),
    headers: z.record(headerListModel.element.shape.name, headerValueModel).optional(),
  }),
});

export const errorSettings = {
  template_path: z
    .string()
    .default("")
    .describe("The folder of error templates, and of the template files that definitions name."),
  override_messages: z
    .object({
      "auth.auth_field_missing": messageModel,
      "auth.key_not_found": messageModel,
      "auth.key_is_invalid": messageModel,
      "auth.cert_required": messageModel,
      "auth.cert_not_found": messageModel,
      "auth.cert_expired": messageModel,
      "auth.cert_mismatch": messageModel,
      "oauth.auth_field_missing": messageModel,
      "oauth.auth_field_malformed": messageModel,
      "oauth.key_not_found": messageModel,
      "oauth.client_deleted": messageModel,
    })
    // Wrapped, so that it counts as one setting and not as a section of them.
    .optional()
    .default({})
    .describe("Another `message` and `code` for a refusal of a key, by its id."),
  error_overrides: z
    .record(errorStatusModel, z.array(overrideModel))
    .default({})
    .describe("Rules that replace the errors of every API, by status."),
};
