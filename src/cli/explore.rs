//! `explore`: the report's page, served live.
//!
//! The server listens on loopback only, answers only its own page, reads no files and keeps no
//! state: each question names its run in full.

use std::convert::Infallible;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{self, HeaderMap, HeaderValue};
use hyper::server::conn::http1;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::net::TcpListener;

use super::args::Explore;
use super::console;
use super::files::load;
use super::status::Status;
use crate::check::{Error, Model, Options, Pick, Subject};
use crate::reduce::Reduction;
use crate::report::html;

const LARGEST_QUESTION: usize = 4 << 20;
const PLAIN_TEXT: &str = "text/plain; charset=utf-8";

struct Explorer {
    model: Model,
    options: Options,
    page: Bytes,
}

/// A check, or a run under that check's settings.
#[derive(Deserialize)]
struct Question {
    check: Option<String>,
    #[serde(default)]
    choices: Vec<Pick>,
}

type Reply = Response<Full<Bytes>>;
type Handler = fn(&Model, &Options, Question) -> Result<Value, Error>;

pub fn explore(args: &Explore) -> Result<Status, Error> {
    let model = load(&args.model.path)?;
    let options = args.search.options();
    // A bad setting is an error here, and not later in the browser.
    model.walk(&Subject::Program, &options, &[])?;
    let page = html::explorer(model.name(), model.text(), &model.checks()).into();
    let explorer = Arc::new(Explorer { model, options, page });
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let Err(cause) = runtime.and_then(|runtime| runtime.block_on(serve(explorer, args.port)));
    Err(Error::new(format!("cannot listen on 127.0.0.1:{}: {cause}", args.port)))
}

async fn serve(explorer: Arc<Explorer>, port: u16) -> std::io::Result<Infallible> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await?;
    console::print_raw(&format!("http://{}/\n", listener.local_addr()?));
    console::print_stderr("Open this address in a browser. Ctrl-C ends the explorer.\n");
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // Such as having no descriptor left, which passes when a connection closes.
            tokio::time::sleep(Duration::from_millis(50)).await;
            continue;
        };
        let explorer = Arc::clone(&explorer);
        let service = hyper::service::service_fn(move |request| {
            let explorer = Arc::clone(&explorer);
            async move { Ok::<_, Infallible>(route(explorer, request).await) }
        });
        let mut server = http1::Builder::new();
        tokio::spawn(
            server.timer(TokioTimer::new()).serve_connection(TokioIo::new(stream), service),
        );
    }
}

async fn route(explorer: Arc<Explorer>, request: Request<Incoming>) -> Reply {
    if !is_from_own_page(request.headers()) {
        return reply(StatusCode::FORBIDDEN, PLAIN_TEXT, "the Host or Origin is foreign\n");
    }
    match (request.method(), request.uri().path()) {
        (&Method::GET | &Method::HEAD, "/") => {
            reply(StatusCode::OK, "text/html; charset=utf-8", explorer.page.clone())
        }
        (&Method::POST, "/walk") => answer(explorer, request, walk).await,
        (&Method::POST, "/check") => answer(explorer, request, check).await,
        _ => reply(StatusCode::NOT_FOUND, PLAIN_TEXT, "not found\n"),
    }
}

/// A foreign `Host` means DNS rebinding, and a foreign `Origin` another site's script. The port is
/// free, so that a tunnel may forward to this one.
fn is_from_own_page(headers: &HeaderMap) -> bool {
    let hosts = Vec::from_iter(headers.get_all(header::HOST).iter().map(HeaderValue::to_str));
    let [Ok(host)] = hosts[..] else { return false };
    let (name, port) = host.split_once(':').unwrap_or((host, "80"));
    let origin = format!("http://{host}");
    matches!(name, "127.0.0.1" | "localhost")
        && port.parse::<u16>().is_ok()
        && headers.get_all(header::ORIGIN).iter().all(|given| *given == *origin)
}

/// Stops the work for a request when the browser no longer waits for it.
struct StopOnDrop(Arc<AtomicBool>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

async fn answer(explorer: Arc<Explorer>, request: Request<Incoming>, work: Handler) -> Reply {
    let Ok(body) = Limited::new(request.into_body(), LARGEST_QUESTION).collect().await else {
        return reply(StatusCode::PAYLOAD_TOO_LARGE, PLAIN_TEXT, "the request is over 4 MiB\n");
    };
    let question = match serde_json::from_slice(&body.to_bytes()) {
        Ok(question) => question,
        Err(cause) => return reply(StatusCode::BAD_REQUEST, PLAIN_TEXT, format!("{cause}\n")),
    };
    let stop = StopOnDrop(Arc::default());
    let options = Options { interrupt: Arc::clone(&stop.0), ..explorer.options.clone() };
    let answer = tokio::task::spawn_blocking(move || work(&explorer.model, &options, question));
    let json = match answer.await {
        Ok(Ok(json)) => json,
        Ok(Err(error)) => json!({ "error": error.to_string() }),
        Err(failure) => json!({ "error": failure.to_string() }),
    };
    reply(StatusCode::OK, "application/json", json.to_string())
}

fn walk(model: &Model, options: &Options, question: Question) -> Result<Value, Error> {
    let Question { check, choices } = question;
    let subject = check.map_or(Subject::Program, Subject::Check);
    let (trace, enabled) = model.walk(&subject, options, &choices)?;
    Ok(json!({ "run": html::run(&trace), "enabled": enabled }))
}

fn check(model: &Model, options: &Options, question: Question) -> Result<Value, Error> {
    // The page branches off a trace by the numbers of its transitions, which are single steps there.
    let mut options = options.clone();
    options.without.push(Reduction::Sections);
    Ok(html::answer(&model.check(&question.check.unwrap_or_default(), &options)?))
}

fn reply(status: StatusCode, content_type: &'static str, body: impl Into<Bytes>) -> Reply {
    let mut response = Response::new(Full::new(body.into()));
    *response.status_mut() = status;
    for (name, value) in [
        (header::CONTENT_TYPE, content_type),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::X_FRAME_OPTIONS, "DENY"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
