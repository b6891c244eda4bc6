//! The server's life: one loop that takes the editor's messages and the answers of checks.
//!
//! Only this loop touches the workspace or writes to the editor, and it never searches. It brings
//! the marks up to date whenever it has nothing else to do.

use std::io::{self, BufReader, Read, Write};
use std::sync::mpsc::{self, Sender};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{
    DidChangeTextDocument, DidChangeWatchedFiles, DidCloseTextDocument, DidOpenTextDocument,
    DidSaveTextDocument, Exit, LogMessage, Notification as Notice, PublishDiagnostics, ShowMessage,
};
use lsp_types::request::{CodeLensRefresh, ExecuteCommand, Initialize, Request as _, Shutdown};
use lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    LogMessageParams, MessageType, PublishDiagnosticsParams, ShowMessageParams, Uri,
};
use serde_json::{Value, json};

use super::diagnostics::{self, Marks};
use super::lenses;
use super::requests::{self, Client};
use super::runs::{Finished, Run};
use super::transport::{self, Received};
use super::workspace::Workspace;
use crate::check::Options;
use crate::report::text;

enum Event {
    Received(io::Result<Received>),
    Finished(Box<Finished>),
}

/// Serves one editor until it leaves. Returns whether it asked for a shutdown first.
pub fn serve(
    input: impl Read + Send + 'static,
    output: &mut dyn Write,
    options: Options,
) -> io::Result<bool> {
    let (events, inbox) = mpsc::channel();
    let (sender, mut input) = (events.clone(), BufReader::new(input));
    std::thread::Builder::new().spawn(move || {
        loop {
            let received = transport::receive(&mut input);
            let is_last = matches!(received, Ok(Received::End) | Err(_));
            if sender.send(Event::Received(received)).is_err() || is_last {
                break;
            }
        }
    })?;
    let mut server = Server {
        output,
        events,
        options,
        client: None,
        is_shut_down: false,
        workspace: Workspace::default(),
        published: Marks::new(),
        edited: Vec::new(),
        marks_changed: false,
        lenses_changed: false,
        requests_sent: 0,
    };
    loop {
        let event = match inbox.try_recv() {
            Ok(event) => event,
            Err(_) => {
                server.catch_up()?;
                inbox.recv().map_err(io::Error::other)?
            }
        };
        match event {
            Event::Finished(finished) => server.finish(*finished)?,
            Event::Received(received) => match received? {
                Received::End => return Ok(server.is_shut_down),
                Received::Garbled => server.log("a message is not JSON-RPC".into())?,
                Received::Message(Message::Request(request)) => server.request(request)?,
                Received::Message(Message::Notification(notice))
                    if notice.method == Exit::METHOD =>
                {
                    return Ok(server.is_shut_down);
                }
                Received::Message(Message::Notification(notice)) => {
                    if let Err(why) = server.notice(&notice.method, notice.params) {
                        server.log(format!("cannot read {}: {why}", notice.method))?;
                    }
                }
                Received::Message(Message::Response(_)) => {}
            },
        }
    }
}

struct Server<'o> {
    output: &'o mut dyn Write,
    events: Sender<Event>,
    options: Options,
    /// Known from `initialize` on.
    client: Option<Client>,
    is_shut_down: bool,
    workspace: Workspace,
    published: Marks,
    /// An editor moves the marks of a text as it is edited, so these get theirs even if unchanged.
    edited: Vec<Uri>,
    marks_changed: bool,
    lenses_changed: bool,
    requests_sent: i32,
}

impl Server<'_> {
    fn request(&mut self, request: Request) -> io::Result<()> {
        self.refresh();
        let id = request.id.clone();
        let refuse =
            |code: ErrorCode, why: &str| Response::new_err(id.clone(), code as i32, why.into());
        let response = match (request.method.as_str(), &self.client) {
            _ if self.is_shut_down => refuse(ErrorCode::InvalidRequest, "the server is shut down"),
            (Initialize::METHOD, None) => {
                self.client = Some(Client::new(&request.params));
                let about = json!({ "name": "orcheck", "version": env!("CARGO_PKG_VERSION") });
                let result =
                    json!({ "capabilities": requests::capabilities(), "serverInfo": about });
                Response::new_ok(id, result)
            }
            (_, None) => refuse(ErrorCode::ServerNotInitialized, "`initialize` must come first"),
            (Initialize::METHOD, _) => refuse(ErrorCode::InvalidRequest, "`initialize` came twice"),
            (Shutdown::METHOD, _) => {
                (self.is_shut_down, self.workspace) = (true, Workspace::default());
                Response::new_ok(id, ())
            }
            (ExecuteCommand::METHOD, _) => match self.execute(&request.params) {
                Ok(()) => Response::new_ok(id, ()),
                Err(why) => refuse(ErrorCode::RequestFailed, &why),
            },
            (_, Some(client)) => requests::answer(&self.workspace, client, request),
        };
        Message::from(response).write(&mut self.output)
    }

    /// Returns as soon as the check has been started or told to stop.
    fn execute(&mut self, params: &Value) -> Result<(), String> {
        let (uri, check): (Uri, String) = serde_json::from_value(params["arguments"].clone())
            .map_err(|_| "a command takes the URI of a model and the name of a check")?;
        // Not every editor tells of a change to a file that it does not have open.
        self.workspace.files_changed();
        self.marks_changed = true;
        self.refresh();
        let document = self.workspace.documents.get_mut(&uri).ok_or("that model is not open")?;
        match params["command"].as_str() {
            Some(lenses::STOP) => {
                document.runs.iter().filter(|it| it.check == check).for_each(Run::stop)
            }
            Some(lenses::RUN) => {
                let model = document
                    .loaded
                    .model
                    .clone()
                    .ok_or("the model has an error; fix that first")?;
                if !model.checks().contains(&check) {
                    return Err(format!("the model has no check `{check}`"));
                }
                let events = self.events.clone();
                let deliver = move |finished| _ = events.send(Event::Finished(Box::new(finished)));
                document.runs.retain(|run| run.check != check);
                document.runs.push(Run::start(model, &check, &self.options, deliver));
                self.lenses_changed = true;
            }
            _ => return Err(format!("the commands are {} and {}", lenses::RUN, lenses::STOP)),
        }
        Ok(())
    }

    fn notice(&mut self, method: &str, params: Value) -> serde_json::Result<()> {
        match method {
            _ if self.client.is_none() || self.is_shut_down => return Ok(()),
            DidOpenTextDocument::METHOD => {
                let DidOpenTextDocumentParams { text_document: it } =
                    serde_json::from_value(params)?;
                self.edit(it.uri, it.version, &it.text);
            }
            DidChangeTextDocument::METHOD => {
                let DidChangeTextDocumentParams { text_document: it, content_changes } =
                    serde_json::from_value(params)?;
                // Each change is the whole text, as the capabilities ask.
                if let Some(change) = content_changes.last() {
                    self.edit(it.uri, it.version, &change.text);
                }
            }
            DidCloseTextDocument::METHOD => {
                let DidCloseTextDocumentParams { text_document } = serde_json::from_value(params)?;
                self.workspace.close(&text_document.uri);
            }
            DidSaveTextDocument::METHOD | DidChangeWatchedFiles::METHOD => {
                self.workspace.files_changed()
            }
            _ => return Ok(()),
        }
        self.marks_changed = true;
        Ok(())
    }

    fn edit(&mut self, uri: Uri, version: i32, text: &str) {
        self.edited.push(uri.clone());
        self.workspace.set(uri, version, text);
    }

    fn refresh(&mut self) {
        self.lenses_changed |= self.workspace.refresh(&self.options);
    }

    fn finish(&mut self, finished: Finished) -> io::Result<()> {
        self.refresh();
        let mut runs =
            self.workspace.documents.values_mut().flat_map(|document| &mut document.runs);
        let Some(run) = runs.find(|run| run.is_behind(&finished)) else { return Ok(()) };
        let (typ, message) = match run.answer.insert(finished.answer) {
            Ok(result) if result.ok => (MessageType::INFO, text::headline(result)),
            Ok(result) => (MessageType::WARNING, text::headline(result)),
            // Editors read links in such a message, so the user's text stays in the marks.
            Err(_) => {
                (MessageType::WARNING, format!("{} cannot run: the model has an error", run.check))
            }
        };
        (self.marks_changed, self.lenses_changed) = (true, true);
        self.catch_up()?;
        self.notify::<ShowMessage>(ShowMessageParams { typ, message })
    }

    fn catch_up(&mut self) -> io::Result<()> {
        if self.is_shut_down {
            return Ok(());
        }
        self.refresh();
        if std::mem::take(&mut self.marks_changed) {
            self.publish()?;
        }
        let can_refresh = self.client.as_ref().is_some_and(|client| client.refreshes_lenses);
        if std::mem::take(&mut self.lenses_changed) && can_refresh {
            self.requests_sent += 1;
            let request =
                Request::new(self.requests_sent.into(), CodeLensRefresh::METHOD.into(), ());
            Message::from(request).write(&mut self.output)?;
        }
        Ok(())
    }

    fn publish(&mut self) -> io::Result<()> {
        let (marks, edited) = (diagnostics::all(&self.workspace), std::mem::take(&mut self.edited));
        let before = std::mem::replace(&mut self.published, marks.clone());
        let gone = before.keys().filter(|uri| !marks.contains_key(uri));
        let gone = Vec::from_iter(gone.map(|uri| (uri.clone(), Vec::new())));
        for (uri, diagnostics) in marks.into_iter().chain(gone) {
            if edited.contains(&uri) || before.get(&uri) != Some(&diagnostics) {
                let version = self.workspace.documents.get(&uri).map(|document| document.version);
                self.notify::<PublishDiagnostics>(PublishDiagnosticsParams {
                    uri,
                    diagnostics,
                    version,
                })?;
            }
        }
        Ok(())
    }

    fn log(&mut self, message: String) -> io::Result<()> {
        self.notify::<LogMessage>(LogMessageParams { typ: MessageType::ERROR, message })
    }

    fn notify<N: Notice>(&mut self, params: N::Params) -> io::Result<()> {
        Message::from(Notification::new(N::METHOD.into(), params)).write(&mut self.output)
    }
}
