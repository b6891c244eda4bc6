//! The answer to each request that only reads, in the form that the editor has said it can show.

use lsp_server::{ErrorCode, Request, Response};
use lsp_types::request::{
    CodeActionRequest, CodeLensRequest, Completion, DocumentSymbolRequest, GotoDefinition,
    HoverRequest, Request as Method,
};
use lsp_types::{
    CodeActionOrCommand, CodeActionParams, CodeLens, CodeLensParams, CompletionParams,
    DocumentSymbolParams, DocumentSymbolResponse, GotoDefinitionParams, HoverParams, Location,
    MarkupKind, Range, TextDocumentPositionParams, Uri,
};
use serde_json::{Value, json};

use super::index::{Index, Target};
use super::workspace::Workspace;
use super::{completion, hover, lenses, outline, positions, resolve};
use crate::syntax::Span;

/// What the editor can do.
pub struct Client {
    hover: MarkupKind,
    completion: MarkupKind,
    nests_symbols: bool,
    pub refreshes_lenses: bool,
}

impl Client {
    /// It reads single fields of `initialize`, so that no other can keep the server from starting.
    pub fn new(params: &Value) -> Client {
        let (text, workspace) =
            (&params["capabilities"]["textDocument"], &params["capabilities"]["workspace"]);
        let markup = |formats: &Value| match formats.as_array() {
            Some(formats) if formats.contains(&json!("markdown")) => MarkupKind::Markdown,
            _ => MarkupKind::PlainText,
        };
        Client {
            hover: markup(&text["hover"]["contentFormat"]),
            completion: markup(&text["completion"]["completionItem"]["documentationFormat"]),
            nests_symbols: text["documentSymbol"]["hierarchicalDocumentSymbolSupport"] == true,
            refreshes_lenses: workspace["codeLens"]["refreshSupport"] == true,
        }
    }
}

/// What the server can do.
pub fn capabilities() -> Value {
    json!({
        "positionEncoding": "utf-16",
        "textDocumentSync": {
            "openClose": true,
            "change": lsp_types::TextDocumentSyncKind::FULL,
            "save": true,
        },
        "definitionProvider": true,
        "hoverProvider": true,
        "completionProvider": { "triggerCharacters": ["."] },
        "documentSymbolProvider": true,
        "codeLensProvider": {},
        "codeActionProvider": true,
        "executeCommandProvider": { "commands": [lenses::RUN, lenses::STOP] },
    })
}

pub fn answer(workspace: &Workspace, client: &Client, request: Request) -> Response {
    let commands =
        |uri: &Uri| Some(lenses::commands(workspace, uri, workspace.documents.get(uri)?));
    match request.method.as_str() {
        GotoDefinition::METHOD => reply::<GotoDefinition>(request, |it: GotoDefinitionParams| {
            definitions(workspace, &it.text_document_position_params).map(Into::into)
        }),
        HoverRequest::METHOD => reply::<HoverRequest>(request, |it: HoverParams| {
            let (index, at) = cursor(workspace, &it.text_document_position_params)?;
            hover::hover(&index, at, &client.hover)
        }),
        Completion::METHOD => reply::<Completion>(request, |it: CompletionParams| {
            let (index, at) = cursor(workspace, &it.text_document_position)?;
            Some(completion::complete(&index, at, &client.completion).into())
        }),
        DocumentSymbolRequest::METHOD => {
            reply::<DocumentSymbolRequest>(request, |it: DocumentSymbolParams| {
                let uri = &it.text_document.uri;
                let symbols = outline::nested(&workspace.index(workspace.documents.get(uri)?));
                Some(match client.nests_symbols {
                    true => DocumentSymbolResponse::Nested(symbols),
                    false => DocumentSymbolResponse::Flat(outline::flat(symbols, uri, None)),
                })
            })
        }
        CodeLensRequest::METHOD => reply::<CodeLensRequest>(request, |it: CodeLensParams| {
            let lens = |(range, command): (Range, _)| {
                let range = Range::new(range.start, range.start);
                CodeLens { range, command: Some(command), data: None }
            };
            Some(commands(&it.text_document.uri)?.into_iter().map(lens).collect())
        }),
        // The same commands, for editors that show no lenses.
        CodeActionRequest::METHOD => reply::<CodeActionRequest>(request, |it: CodeActionParams| {
            let is_asked = |(range, _): &(Range, _)| {
                let (asked, any_kind) = (it.range, it.context.only.is_none());
                any_kind && range.start.line <= asked.end.line && asked.start.line <= range.end.line
            };
            let asked = commands(&it.text_document.uri)?.into_iter().filter(is_asked);
            Some(asked.map(|(_, command)| CodeActionOrCommand::Command(command)).collect())
        }),
        other => {
            let message = format!("orcheck does not answer {other}");
            Response::new_err(request.id, ErrorCode::MethodNotFound as i32, message)
        }
    }
}

fn reply<M: Method>(request: Request, answer: impl FnOnce(M::Params) -> M::Result) -> Response {
    match serde_json::from_value(request.params) {
        Ok(params) => Response::new_ok(request.id, answer(params)),
        Err(why) => Response::new_err(request.id, ErrorCode::InvalidParams as i32, why.to_string()),
    }
}

fn cursor(workspace: &Workspace, place: &TextDocumentPositionParams) -> Option<(Index, u32)> {
    let index = workspace.index(workspace.documents.get(&place.text_document.uri)?);
    let at = positions::offset(&index.sources, index.main, place.position);
    Some((index, at))
}

fn definitions(workspace: &Workspace, place: &TextDocumentPositionParams) -> Option<Vec<Location>> {
    let (index, at) = cursor(workspace, place)?;
    let span = |target: Target| match target {
        Target::Symbol(id) => Some(index[id].span),
        Target::Include(file) => Some(Span { file, start: 0, end: 0 }),
        Target::Library(_) | Target::BuiltInProp(_) => None,
    };
    let locate = |span| workspace.locate(&place.text_document.uri, &index.sources, span);
    Some(resolve::targets(&index, at)?.1.into_iter().filter_map(span).filter_map(locate).collect())
}
